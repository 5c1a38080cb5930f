"""The scripts of rules/plants.smk: the wind farm and the feeder, which others modelled."""
