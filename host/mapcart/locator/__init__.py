"""The lead locator's results and calibrations. The cart does the locating."""
