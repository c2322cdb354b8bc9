"""mapcart: the host tool of a portable 30-lead ECG mapping cart."""
