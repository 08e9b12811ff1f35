use "../models/light-use.eq"
input tmax "degC" "maximum air temperature"

# Running statistics tell what kind of site this is. They start as if 60 days of a typical tower had gone before, so
# that a short record is not taken for a place without seasons. In the end they span 1000 days.
state days = 60
state fapar_mean = 0.55, fapar_variance = 0.04
state tmin_mean = 2 "degC"
state tmin_variance = 80 "degC2"
state light_mean = 24 "mol m-2 d-1"
state absorbed_mean = 15 "mol m-2 d-1"
state light_range_mean = 200 "degC mol m-2 d-1" "the mean of light times the daily range of temperature"
state light_peak = ppfd "mol m-2 d-1" "the brightest of the recent days"

days = min(days + 1, 1000)
fapar_mean += (fapar - fapar_mean) / days
fapar_variance += ((fapar - fapar_mean) ^ 2 - fapar_variance) / days
tmin_mean += (tmin - tmin_mean) / days
tmin_variance += ((tmin - tmin_mean) ^ 2 - tmin_variance) / days
light_mean += (ppfd - light_mean) / days
absorbed_mean += (ppfd * fapar - absorbed_mean) / days
light_range_mean += (ppfd * (tmax - tmin) - light_range_mean) / days
light_peak = max(ppfd, 0.985 * light_peak)

fapar_spread = sqrt(fapar_variance) "" "large where the leaves are shed"
tmin_spread = sqrt(tmin_variance) "degC" "large in a continental climate"
summer_fapar = absorbed_mean / max(light_mean, 0.01) "" "the mean fAPAR, weighted by light"
summer_range = light_range_mean / max(light_mean, 0.01) "degC" "the mean daily range of temperature, weighted by light"
clearness = ppfd / max(light_peak, 0.1) "" "small under cloud"
wetness = log(1 + max(precip, 0))
