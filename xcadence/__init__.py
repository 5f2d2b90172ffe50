"""Walking cadence from raw accelerometer recordings."""
