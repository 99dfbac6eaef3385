"""Each check catches an amendment that breaks what it claims."""

import pytest

import tariffc

BREACHES = {
    "prices_cascade": ("isone/real_time", "replace output tmsr_price[period, zone] in $/MWh = 0"),
    "energy_pool_closes": ("isone/real_time", "drop congestion_refund"),
    "reserve_pool_closes": ("isone/real_time", "drop reserve_charge"),
    "uplift_pool_closes": ("isone/day_ahead", "drop uplift_charge"),
    "costs_recovered": ("isone/day_ahead", "replace output uplift[resource] in $ = original uplift / 2"),
    "pays_the_same": ("isone/real_time_adder", "replace output shortage_adder[period, bus] in $/MWh = 0"),
    "adder_is_a_shortage_price": ("isone/real_time_adder", "replace output lmp[period, bus] in $/MWh = 0"),
    "reserve_earns_no_more_than_energy": (
        "isone/real_time_2003",
        "replace let reserve_revenue[period, resource] = (tmsr + tmnsr + tmor) * lmp * duration",
    ),
    "slope_has_value": (
        "isone/real_time_sloped",
        "replace require thirty_minute[period]: supply of tmor >= 2 * thirty_minute_need  penalty $0/MWh",
    ),
    "real_time_uplift_pool_closes": ("isone/two_settlement", "drop real_time_uplift_charge"),
}


@pytest.mark.parametrize("check", BREACHES)
def test_it_can_fail(check, files):
    base, amendment = BREACHES[check]
    variant = files({"variant.rules": f'ruleset "Broken"\namends {base}\n{amendment}\n'}) / "variant.rules"
    with pytest.raises(tariffc.CheckFailed, match=check):
        tariffc.load(variant).run()
