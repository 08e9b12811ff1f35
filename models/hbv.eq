# HBV, a daily rainfall-runoff model with snow, a soil and two groundwater zones.
# Bergström (1976), SMHI Report RHO 7; names as in Seibert and Vis (2012), Hydrol. Earth Syst. Sci. 16, 3315-3325.
# It adds interception, frozen ground, capillary rise and a growing season, and routes with a gamma distribution.
input precip "mm d-1" "precipitation"
input pet "mm d-1" "potential evapotranspiration"
input tmax "degC" "maximum air temperature"
input tmin "degC" "minimum air temperature"

param PCORR = 1 in [0.6, 1.4] "" "correction of rain"
param SFCF = 1.1 in [0.5, 2] "" "correction of snowfall"
param TT = 0 in [-4, 4] "degC" "temperature at which half of the precipitation is snow"
param TM = 0 in [-4, 4] "degC" "temperature above which snow melts"
param CFMAX = 2 in [0, 8] "mm d-1 K-1" "degree-day factor"
param CFSUN = 0.5 in [0, 3] "K-1" "its rise with pet, which stands in for sunshine"
param CWH = 0.1 in [0, 0.4] "" "liquid water that the snow can hold, as a share of it"
param CFR = 0.05 in [0, 0.2] fixed "" "refreezing, as a share of the degree-day factor"

param ECORR = 1 in [0.4, 2] "" "correction of pet"
param DORMANT = 0.7 in [0, 1.5] "" "its further factor outside the growing season"
param TLEAF = 10 in [0, 22] "degC" "running mean of temperature at which half of the leaves are out"
param ICAP = 2 in [0, 15] "mm" "capacity of the interception store"

param FC = 250 in [20, 1000] "mm" "capacity of the soil"
param LP = 0.7 in [0.2, 1.2] "" "share of FC below which evaporation falls"
param BETA = 2.5 in [0.5, 8] "" "exponent of the share of water that passes the soil"
param FROST = 0.02 in [0, 0.3] "K-1" "how much frozen ground hinders infiltration"
param BURST = 0.002 in [0, 0.02] "d mm-1" "how much heavy rain hinders it"
param CAP = 0.002 in [0, 0.05] "d-1" "capillary rise from the lower zone into dry soil"

param PERC = 1.5 in [0, 10] "mm d-1" "greatest percolation to the lower zone"
param UZL = 20 in [0, 100] "mm" "level of the upper zone above which quick flow starts"
param K0 = 0.3 in [0.05, 0.95] "d-1" "recession of quick flow"
param K1 = 0.1 in [0.01, 0.6] "d-1" "recession of the upper zone"
param K2 = 0.03 in [0.002, 0.2] "d-1" "recession of the lower zone"
param SHAPE = 2.5 in [1, 8] "" "shape of the unit hydrograph, a gamma distribution"
param DELAY = 1.5 in [0.2, 7] "d" "its mean, before it is cut off at ten days"

const days = 10
const lag = (1:days) - 0.5
state snow = 0 "mm" "frozen water in the snow pack"
state liquid = 0 "mm" "liquid water in the snow pack"
state intercepted = 0 "mm" "water on leaves and litter"
state soil = 0.6 * FC "mm"
state upper = 0 "mm" "the upper groundwater zone"
state lower = 10 "mm" "the lower groundwater zone"
state river[days] = 0 "mm" "water on its way to the outlet"
state warmth = 10 "degC" "a running mean of temperature"
state frost = 0 "K" "a fading sum of the degrees of frost that reach the ground"

# Snow. Precipitation turns from snow to rain over four degrees.
T = (tmax + tmin) / 2
snowing = clamp(0.5 - (T - TT) / 4, 0, 1)
rain = PCORR * precip * (1 - snowing)
snow += SFCF * precip * snowing
melt = min(snow, (CFMAX + CFSUN * pet) * max(T - TM, 0))
refrozen = min(liquid, CFR * CFMAX * max(TM - T, 0))
snow += refrozen - melt
liquid += melt - refrozen
meltwater = max(liquid - CWH * snow, 0)
liquid -= meltwater
frost = max(0.97 * frost - T / (1 + snow / 20), 0)

# Vegetation. Intercepted water evaporates first.
warmth += (T - warmth) / 20
leaves = clamp(0.5 + (warmth - TLEAF) / 10, 0, 1)
demand = ECORR * pet * (DORMANT + (1 - DORMANT) * leaves)
intercepted += rain + meltwater
throughfall = max(intercepted - ICAP, 0)
dried = min(intercepted - throughfall, demand)
intercepted -= throughfall + dried

# Soil. What it does not take recharges the groundwater.
taken_share = (1 - (soil / FC) ^ BETA) / (1 + FROST * frost + BURST * throughfall)
infiltration = min(throughfall * taken_share, FC - soil)
soil += infiltration
rise = min(CAP * lower / FC, 1) * (FC - soil)
# A trace stays in the soil, so that the power above has a derivative.
transpired = min((demand - dried) * min(soil / (LP * FC), 1), soil - 0.001)
soil += rise - transpired

# Groundwater.
upper += throughfall - infiltration
percolation = min(upper, PERC)
upper -= percolation
quickflow = K0 * max(upper - UZL, 0)
upper -= quickflow
interflow = K1 * upper
upper -= interflow
lower += percolation - rise
baseflow = K2 * lower
lower -= baseflow

# Routing.
weights = lag ^ (SHAPE - 1) * exp(-lag * SHAPE / DELAY)
river = [river[2:days], 0] + (quickflow + interflow + baseflow) * (weights / sum(weights))

output q = river[1] "mm d-1" "discharge"
output et = dried + transpired "mm d-1" "evapotranspiration"
output swe = snow + liquid "mm" "snow water equivalent"
