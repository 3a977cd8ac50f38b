"""The transactive retail market: homes' devices behind one substation."""
