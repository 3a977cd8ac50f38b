"""Synthetic grids, by the method of Battula, Tesfatsion and McDermott's ERCOT Test System."""
