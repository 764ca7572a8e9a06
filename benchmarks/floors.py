"""How near the hot loops come to the cost of what they cannot avoid."""


def floors():
    """x"""


def vectors():
    """x"""
