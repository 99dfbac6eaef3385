"""Plan and case to result: readers, evaluation, engines, prices and the ledger."""
