"""Reference data beside the value sets: population norms, life tables and NICE's DSU mapping."""
