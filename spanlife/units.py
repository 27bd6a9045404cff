"""Multipliers to SI: write `5.25 * mm`, and divide to read a result, as in `stress / MPa`."""

m = 1.0
km = 1e3
cm = 1e-2
mm = 1e-3
um = 1e-6
inch = 0.0254
ft = 12 * inch

kg = 1.0
tonne = 1e3

N = 1.0
kN = 1e3
MN = 1e6
lbf = 4.4482216152605
kip = 1e3 * lbf

Pa = 1.0
kPa = 1e3
MPa = 1e6
GPa = 1e9
psi = lbf / inch**2
ksi = 1e3 * psi

MPa_sqrt_m = 1e6
ksi_sqrt_inch = ksi * inch**0.5

wppm = 1e-6  # parts per million by weight

g = 9.80665

second = 1.0
minute = 60.0
hour = 3600.0
day = 86_400.0
year = 365.25 * day  # for times in seconds; an argument with "year" in its name takes years as they are
