// WROASTED for a forest, written out by hand as a peer for the benchmarks: fixed layers, everything that depends on
// parameters alone worked out once, and only what the four sums need. wroasted.js generates parameters.h.
// Reads the forcing and the parameter sets as doubles from stdin; writes the sums and then the seconds taken.
#include "parameters.h"
#include "real.h"
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

enum { RAIN, AIR_T, AIR_T_DAY, VPD, RG, RG_POT, RN, PAR, CO2, DISTURBANCE, FORCINGS };
enum { ROOT, WOOD, LEAF, RESERVE, LIT_FAST, LIT_SLOW, SOIL_SLOW, SOIL_OLD, POOLS };
enum { L = 4, SUMS = 4 };
static const number CLAY[L] = {0.18, 0.2, 0.24, 0.27}, SAND[L] = {0.45, 0.43, 0.4, 0.36}, DEPTH[L] = {50, 200, 750, 1000};
static const number TREES = 0.8, TOLERANCE = 0.01, C_TO_N[4] = {25, 260, 260, 10};
#define ZERO ALL(0)
#define ONE ALL(1)
// For a test of the forcing, which is the same in all lanes.
#define WHEN(test, value) ({ real chosen = ZERO; if (test) chosen = (value); chosen; })

static inline real pos(real x) { return MAX(x, ZERO); }
static inline real clamp01(real x) { return MIN(pos(x), ONE); }
static inline real sdiv(real a, real b) { return CHOOSE(b != 0, a / b, a); }
static inline real co2(real c, real base, real saturation) { return 1 + (c - base) / (c - base + saturation); }

typedef struct { real peak, width, rise, fall, riseTop, fallTop; } Bell;
static Bell bellOf(real peak, real width, real rise, real fall) {
  real a = 1 + EXP(-rise * width), b = 1 + EXP(-fall * width);
  return (Bell){peak, width, rise, fall, a * a, b * b};
}
static inline real bell(const Bell *b, real x) {
  real s = CHOOSE(x >= b->peak, b->fall, b->rise), top = CHOOSE(x >= b->peak, b->fallTop, b->riseTop);
  return top / ((1 + EXP(s * (b->peak - b->width - x))) * (1 + EXP(s * (x - b->peak - b->width))));
}

static void simulate(const real *p, const number *forcing, int steps, real *sums) {
  real sat[L], fc[L], wp[L], beta[L], kSat[L], kFc[L], kBetween[L], rooted[L], satSum = ZERO, fcSum = ZERO, wpSum = ZERO;
  number above = 0;
  for (int l = 0; l < L; l++) {
    number s = SAND[l], c = CLAY[l];
    real u = ALL(-0.024 * s + 0.487 * c + 0.068 * s * c + 0.031), v = ALL(-0.251 * s + 0.195 * c + 0.452 * s * c + 0.299);
    real w = ALL(0.278 * s + 0.034 * c - 0.584 * s * c + 0.078), gravel = soilProperties_Rw;
    real tWp = u + (K(0.14) * u - K(0.02)), tFc = v + (K(1.283) * v * v - K(0.374) * v - K(0.015));
    real tSat = tFc + (w + (K(0.636) * w - K(0.107))) - K(0.097) * s + K(0.043);
    real density = soilProperties_matric_soil_density / soilProperties_gravel_density;
    beta[l] = K(log(1500.0 / 33)) / (LOG(tFc) - LOG(tWp));
    kSat[l] = 1930 * 24 * POW(tSat - tFc, 3 - 1 / beta[l]) * (1 - gravel) / (1 - gravel * (1 - K(1.5) * density));
    kFc[l] = kSat[l] * POW(tFc / tSat, 3 + 2 * beta[l]);
    satSum += sat[l] = tSat * DEPTH[l];
    fcSum += fc[l] = tFc * DEPTH[l];
    wpSum += wp[l] = tWp * DEPTH[l];
    rooted[l] = CHOOSE(2000 * rootMaximumDepth_constant_frac_max_root_depth >= above, ONE, ZERO);
    above += DEPTH[l];
  }
  for (int l = 0; l < L - 1; l++) kBetween[l] = SQRT(kFc[l + 1] * kFc[l]);
  const Bell warmth = bellOf(gppAirT_opt_airT, gppAirT_exp_airT, gppAirT_opt_airT_A, gppAirT_opt_airT_B);
  const Bell wetness = bellOf(cTauSoilW_opt_soilW, ALL(10), cTauSoilW_opt_soilW_A, cTauSoilW_opt_soilW_B);
  const real litter = cCycleBase_c_τ_Litter_scalar / 365, soil = cCycleBase_c_τ_Soil_scalar / 365;
  const real base[POOLS] = {cCycleBase_c_τ_Root_scalar / 365, cCycleBase_c_τ_Wood_scalar / (365 * 50), cCycleBase_c_τ_Leaf_scalar / 365,
    cCycleBase_c_τ_Reserve_scalar / 365000, cCycleBase_c_τ_LitFast * litter, cCycleBase_c_τ_LitSlow * litter,
    cCycleBase_c_τ_SoilSlow * soil, cCycleBase_c_τ_SoilOld * soil};
  const real decayPerDegree = LOG(cTauSoilT_Q10) / 10, upkeepPerDegree = LOG(autoRespirationAirT_Q10) / 10;
  const real pressure = K(0.001013 / 0.622) * (PET_pres_sl - K(0.01055) * PET_elev), logBaseCo2 = LOG(gppVPD_base_ambient_CO2);

  real w[L] = {ALL(100), ALL(100), ALL(100), ALL(100)}, ground = ALL(1000), snow = ALL(0.01);
  real c[POOLS] = {ALL(25), ALL(25), ALL(25), ALL(10), ALL(100), ALL(250), ALL(500), ALL(1000)}, carbonBefore = ALL(1935);
  real stressBefore = 400 / satSum, trend = ZERO;
  number clearest = 1;
  for (int sum = 0; sum < SUMS; sum++) sums[sum] = ZERO;

  for (const number *f = forcing; f < forcing + steps * FORCINGS; f += FORCINGS) {
    const real airT = ALL(f[AIR_T]), ambient = ALL(f[CO2]), waterBefore = w[0] + w[1] + w[2] + w[3], topBefore = w[0];
    const real snowfall = CHOOSE(airT < rainSnow_airT_thres, ALL(f[RAIN]), ZERO);
    const number x = K(0.00738) * f[AIR_T] + K(0.8072), x2 = x * x, slope = K(0.2) * x2 * x2 * x2 * x - K(0.000116);
    const number heat = K(2.501) - K(0.002361) * f[AIR_T];
    const real pet = pos(PET_α * (slope / (slope + pressure / heat)) * (f[RN] / heat));
    const real most = rootWaterEfficiency_max_root_water_efficiency;
    const real efficiency = most - (most - rootWaterEfficiency_min_root_water_efficiency) * EXP(-rootWaterEfficiency_k_efficiency_cVegRoot * c[ROOT]);
    const real fapar = 1 - EXP(-c[LEAF] * fAPAR_k_extinction), cover = MIN(ONE, snow / snowFraction_snow_cover_param);
    const real melt = MIN(snow + snowfall, WHEN(f[AIR_T] > 0, (airT * snowMelt_melt_T + pos(f[RN] * snowMelt_melt_Rn)) * cover));
    snow += snowfall - melt;
    real water = f[RAIN] - snowfall + melt;
    const real overland = water * clamp01(POW(waterBefore / satSum, runoffSaturationExcess_β)), baseflow = runoffBase_k_baseflow * ground;
    water -= overland;
    for (int l = 0; l < L; l++) {
      const real taken = MIN(sat[l] - w[l], water);
      w[l] += taken, water -= taken;
    }
    ground += water - baseflow;
    const real evaporation = MIN(pos(pet * evaporation_α * (1 - fapar)), evaporation_k_evaporation * w[0]);
    w[0] -= evaporation;
    for (int l = 0; l < L - 1; l++) {
      const real held = MIN(pos(w[l]), sat[l]), free = clamp01(POW(held / sat[l], drainage_dos_exp * beta[l])) * held;
      const real q = MIN(MIN(free, sat[l + 1] - w[l + 1]), MIN(held, sat[l] - fc[l])), flux = CHOOSE(q > TOLERANCE, q, ZERO);
      w[l] -= flux, w[l + 1] += flux;
    }
    for (int l = 0; l < L - 1; l++) {
      const real q = MIN(MIN(kBetween[l] * (1 - clamp01(w[l] / sat[l])), pos(sat[l] - w[l])), pos(capillaryFlow_max_frac * w[l + 1]));
      const real flux = CHOOSE(q > TOLERANCE, q, ZERO);
      w[l] += flux, w[l + 1] -= flux;
    }
    const real recharge = clamp01(POW(clamp01(w[3] / sat[3]), groundWRecharge_dos_exp * beta[3])) * w[3];
    ground += recharge, w[3] -= recharge;
    const real fill = clamp01(w[3] / sat[3]), rise = kSat[3] * POW(fill, K(1.5) + beta[3]) * (1 - fill);
    const real lifted = pos(MIN(MIN(rise, groundWSoilWInteraction_max_fraction * ground), w[3]));
    ground -= lifted, w[3] += lifted;
    real available[L], availableSum = ZERO;
    for (int l = 0; l < L; l++) availableSum += available[l] = rooted[l] * efficiency * pos(w[l] - wp[l]);

    number cloud = 1 - (f[RG_POT] != 0 ? f[RG] / f[RG_POT] : f[RG]);
    cloud = cloud < 0 ? 0 : cloud > 1 ? 1 : cloud;
    clearest = cloud < clearest ? cloud : clearest;
    const number cloudiness = clearest < 1 ? (cloud - clearest) / (1 - clearest) : 0;
    const real fCloud = WHEN(f[RG_POT] > 0, 1 - gppDiffRadiation_μ * (1 - cloudiness)), fT = bell(&warmth, ALL(f[AIR_T_DAY]));
    const real opening = EXP(-gppVPD_c_κ * (logBaseCo2 - NUMBER(log)(f[CO2])));
    const real fVpd = clamp01(EXP(-gppVPD_κ * f[VPD] * opening) * co2(ambient, gppVPD_base_ambient_CO2, gppVPD_sat_ambient_CO2));
    const real dry = MIN(pos(waterBefore - wpSum) / pos(fcSum - wpSum), ONE) - gppSoilW_θstar;
    const real fW = CHOOSE(dry <= 0, clamp01(1 - gppSoilW_q * dry * dry), ONE);
    const real wue = WUE_WUE_one_hpa * EXP(-WUE_κ * f[VPD]) * co2(ambient, WUE_base_ambient_CO2, WUE_sat_ambient_CO2);
    const real gpp = MIN(availableSum * transpirationSupply_k_transpiration * wue, fapar * gppPotential_εmax * f[PAR] * fCloud * fT * fVpd * fW);
    const real transpiration = gpp / wue, drawn = sdiv(pos(transpiration), availableSum);
    for (int l = 0; l < L; l++) w[l] -= drawn * available[l];

    if (f[DISTURBANCE] != 0) {
      for (int i = 0; i < 4; i++) {
        const real killed = pos(c[i] - cCycleBase_c_remain) * f[DISTURBANCE];
        c[i] -= killed, c[i == ROOT || i == LEAF ? LIT_FAST : LIT_SLOW] += killed;
      }
    }
    const real decay = EXP(decayPerDegree * (airT - cTauSoilT_ref_airT));
    const real litterDecay = decay * bell(&wetness, MIN(100 * topBefore / sat[0], ALL(100)));
    const real soilDecay = decay * bell(&wetness, MIN(100 * waterBefore / satSum, ALL(100)));
    real k[POOLS], out[POOLS];
    for (int i = 0; i < POOLS; i++) k[i] = clamp01(base[i] * (i < 4 ? decay : i < 6 ? litterDecay : soilDecay));
    const real upkeep = autoRespiration_RMN * EXP(upkeepPerDegree * (airT - autoRespirationAirT_ref_airT));
    const number fR = f[RG_POT] / (f[RG_POT] > forcing[RG_POT] ? f[RG_POT] : forcing[RG_POT]);
    const real toRoot = fT / (fW + fT), toShoot = (1 - toRoot) / 2, boost = 1 + toShoot / (toRoot + toShoot) * (1 - TREES);
    const real allocation[4] = {toRoot * boost, toShoot * TREES, toShoot * boost, ZERO}, stress = fW * fT * fR;
    trend = (1 - cFlow_f_τ) * trend + cFlow_f_τ * (stress - stressBefore), stressBefore = stress;
    const real store = MIN(pos(-trend) * cFlow_slope_leaf_root_to_reserve, ONE), release = MIN(pos(trend) * cFlow_slope_reserve_to_leaf_root, ONE);
    const real shed = MIN(pos(-trend) * cFlow_k_shedding, 1 - store), toLeaf = release * sdiv(fW, fR + fW), toRoots = release * (1 - toLeaf);
    k[ROOT] = MIN(k[ROOT] + shed + store, ONE), k[LEAF] = MIN(k[LEAF] + shed + store, ONE), k[RESERVE] = MIN(k[RESERVE] + toLeaf + toRoots, ONE);
    for (int i = 0; i < POOLS; i++) out[i] = MIN(c[i], c[i] * k[i]);
    const real moved = sdiv(out[ROOT], k[ROOT]) + sdiv(out[LEAF], k[LEAF]), freed = sdiv(out[RESERVE], k[RESERVE]);
    const real in[POOLS] = {freed * toRoots, ZERO, freed * toLeaf, moved * store, moved * shed, out[WOOD], out[LIT_FAST] + out[LIT_SLOW], out[SOIL_SLOW]};
    for (int i = 0; i < 4; i++) {
      const real maintenance = pos(MIN(upkeep * (1 / C_TO_N[i]), ONE) * c[i]), gain = gpp * allocation[i] - maintenance;
      c[i] += gain - pos((1 - autoRespiration_YG) * gain);
    }
    real carbon = ZERO;
    for (int i = 0; i < POOLS; i++) carbon += c[i] += in[i] - out[i];
    sums[0] += gpp, sums[1] += carbonBefore - carbon, sums[2] += transpiration + evaporation, sums[3] += overland + baseflow;
    carbonBefore = carbon;
  }
}

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec + 1e-9 * time.tv_nsec;
}

int main(int count, char **words) {
  const int members = atoi(words[1]), steps = atoi(words[2]), inputs = steps * FORCINGS + members * PARAMETERS;
  double *given = malloc(8 * inputs), *results = malloc(8 * (members * SUMS + 1)), *sets = given + steps * FORCINGS;
  number *forcing = malloc(sizeof(number) * steps * FORCINGS);
  if (count != 3 || fread(given, 8, inputs, stdin) != inputs) return 1;
  for (int at = 0; at < steps * FORCINGS; at++) forcing[at] = given[at];
  const double start = now();
  for (int first = 0; first < members; first += LANES) {
    real p[PARAMETERS], sums[SUMS];
    for (int lane = 0; lane < LANES; lane++)
      for (int at = 0; at < PARAMETERS; at++) LANE(p[at], lane) = sets[(first + lane) * PARAMETERS + at];
    simulate(p, forcing, steps, sums);
    for (int lane = 0; lane < LANES; lane++)
      for (int at = 0; at < SUMS; at++) results[(first + lane) * SUMS + at] = LANE(sums[at], lane);
  }
  results[members * SUMS] = now() - start;
  fwrite(results, 8, members * SUMS + 1, stdout);
}
