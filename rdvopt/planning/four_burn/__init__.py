"""The method of Huang, Luo and Li: the estimate, its corrections, and the Lambert arc."""
