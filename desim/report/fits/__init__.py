"""The plots and sections of each kind of fit."""
