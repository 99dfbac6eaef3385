"""Each paper's claim is a check that a variant which breaks the claim does fail."""

import pytest

import tariffc

BREACHES = {
    "offers_covered": ("regulation/two_part", "replace output mileage_price[hour] in $/MW = -$50/MW"),
    "bundled_offers_covered": (
        "regulation/one_dimensional",
        "replace output capacity_price[hour] in $/MW = min(score over resource)",
    ),
    "pays_the_clearing_score": ("regulation/linear_score", "replace output capacity_price[hour] in $/MW = $1/MW"),
    "criteria_only_raise": ("isone/price_eligibility", "replace output rtmp[intervals] in $/MWh = dispatch_price"),
    "prices_cascade": (
        "isone/forward_reserve",
        "replace output tmnsr_price[zone] in $/MW-month = price of ten_minute / 1 month",
    ),
    "winners_covered": ("isone/forward_reserve", "replace let clearing_price[offer] = tmor_price"),
    "losers_priced_out": ("isone/forward_reserve", "replace let clearing_price[offer] = tmnsr_price"),
    "penalties_in_order": ("isone/forward_reserve_settlement", "set real_time_factor = 0.1"),
    "requirement_covered": (
        "isone/local_reserve_ex_post",
        "replace let in_merit[hour, resource] = capability > 0 and ahead + capability <= net_requirement",
    ),
    "no_dearer_than_merit_order": (
        "isone/local_reserve_ex_post_integer",
        "replace output chosen[hour, resource] = capability > 0",
    ),
    "no_gain_from_shortage": ("isone/capacity_hedge", "replace let hedged[resource] = capacity_sold / 2"),
    "hedged_above_strike": ("isone/peak_energy_rent_incentives", "replace let capacity[resource] = 2 * cso"),
    "deduction_within_payment": (
        "isone/peak_energy_rent",
        "replace output per_adjustment[month, resource where average_per exists] in $ = average_per * per_cso",
    ),
    "no_reserve_left_unsold": ("miso/cooptimized", "replace output reserve_price[period, zone] in $/MWh = $5/MWh"),
    "cap_only_takes": (
        "miso/missing_money",
        "replace output lmp[period, bus] in $/MWh = max(uncapped_lmp, price_cap)",
    ),
    "competitors_are_left_alone": ("miso/mitigated", "replace let offer_price[period, offers] = min(price, $80/MWh)"),
}


@pytest.mark.parametrize("check", BREACHES)
def test_a_breach_is_caught(check, files):
    base, change = BREACHES[check]
    folder = files({"breach.rules": f'ruleset "A breach"\namends {base}\n{change}\n'})
    with pytest.raises(tariffc.CheckFailed, match=f"`{check}`"):
        tariffc.load(folder / "breach.rules").run()
