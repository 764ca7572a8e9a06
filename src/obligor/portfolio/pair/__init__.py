"""The joint default of two firms with correlated assets."""
