"""The estimation: sigma points, NESPM, process noise, north, smoothing. It names no sensor."""
