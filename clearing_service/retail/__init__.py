"""The retail market: devices behind one substation, cleared period by period."""
