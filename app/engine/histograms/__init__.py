"""The binned search: candidate splits ranked from histograms of observed and expected events."""
