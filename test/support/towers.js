// Flux towers as forcing for WROASTED, and what is calibrated there.
import { readdirSync } from "node:fs";
import { open, table } from "tilth";
import { shared } from "./needs.js";

const FOLDER = shared("data/flux-daily-carbon-water");
const saturation = (celsius) => 0.6108 * Math.exp((17.27 * celsius) / (celsius + 237.3));

/** Radiation at the top of the atmosphere, and net radiation, follow FAO-56 (Allen et al. 1998). */
function drivers({ date, lat, tmin, tmax, sw_in, vpd, precip, co2 }) {
  const day = (Date.parse(date) - Date.UTC(Number(date.slice(0, 4)), 0, 0)) / 864e5;
  const [angle, latitude] = [(2 * Math.PI * day) / 365, (lat * Math.PI) / 180];
  const declination = 0.409 * Math.sin(angle - 1.39);
  const sunset = Math.acos(Math.min(Math.max(-Math.tan(latitude) * Math.tan(declination), -1), 1));
  const height =
    sunset * Math.sin(latitude) * Math.sin(declination) + Math.cos(latitude) * Math.cos(declination) * Math.sin(sunset);
  // Above 0 in the polar night too, by which an approach divides.
  const f_rg_pot = Math.max(37.586 * (1 + 0.033 * Math.cos(angle)) * height, 0.1);
  const [f_airT, f_airT_day] = [(tmin + tmax) / 2, 0.25 * tmin + 0.75 * tmax];
  const vapour = Math.max(saturation(f_airT) - vpd, 0.01);
  const clearness = Math.min(Math.max(sw_in / (0.75 * f_rg_pot), 0.3), 1);
  const longwave = 4.903e-9 * (f_airT + 273.15) ** 4 * (0.34 - 0.14 * Math.sqrt(vapour)) * (1.35 * clearness - 0.35);
  return {
    ...{ f_airT, f_airT_day, f_rg_pot, f_rain: precip, f_rg: sw_in, f_PAR: sw_in / 2, f_ambient_CO2: co2 },
    f_rn: Math.max(0.85 * sw_in - longwave, 0),
    f_VPD_day: (vpd * saturation(f_airT_day)) / saturation(f_airT),
  };
}

export const towerNames = () => readdirSync(FOLDER).flatMap((file) => (file.endsWith(".csv") ? file.slice(0, -4) : []));

async function derived(paths, derive) {
  const data = await open(paths, { sites: shared("data/sites.csv") });
  const columns = [...data.variables].map(([name, cube]) => [name, cube.toArray()]);
  const rows = Array.from({ length: data.rows }, (_, at) => {
    const row = Object.fromEntries(columns.map(([name, values]) => [name, values[at]]));
    const { site, date, pft, mat, map, gpp, fapar = null } = row;
    return { site, date, pft, mat, map, gpp, fapar, f_pft: pft, ...derive(row) };
  });
  return table(Object.fromEntries(Object.keys(rows[0]).map((name) => [name, rows.map((row) => row[name])])), {
    by: "site",
  });
}

/** `gpp_early` and `gpp_late` are the first five years and the last four, and so on. */
export function towers(names = towerNames()) {
  const firstYear = new Map();
  return derived(
    names.map((name) => `${FOLDER}/${name}.csv`),
    (row) => {
      const { site, date, gpp, et } = row;
      const year = Number(date.slice(0, 4));
      if (!firstYear.has(site)) firstYear.set(site, year);
      const part = year - firstYear.get(site) < 5 ? "early" : "late";
      const split = {
        gpp_early: null,
        gpp_late: null,
        et_early: null,
        et_late: null,
        [`gpp_${part}`]: gpp,
        [`et_${part}`]: et,
      };
      return { ...split, ...drivers(row), isEarly: Number(part === "early") };
    },
  );
}

/** The 41 towers of flux-daily-gpp, which have light as photons and the deficit of the daytime. */
export function forests() {
  return derived(shared("data/flux-daily-gpp"), (row) => ({
    ...drivers({ ...row, sw_in: row.ppfd / 2.04, vpd: 0.75 * row.vpd_day }),
    f_VPD_day: row.vpd_day,
  }));
}

export const targetsOn = (suffix, more = {}) => ({
  "fluxes.gpp": { column: `gpp${suffix}`, metric: "nse", ...more },
  "fluxes.evapotranspiration": { column: `et${suffix}`, metric: "nse", ...more },
});

/** The soil is the same loam everywhere. Leaves and roots, which are all that the two fluxes feel, settle within years. */
export const SETTING = {
  spinup: "day_MSC:8",
  set: { f_clay: 0.2, f_sand: 0.4, f_tree_frac: 0.7, f_dist_intensity: 0 },
};

export const FREE =
  `snowMelt.* fAPAR.* rootMaximumDepth.* rootWaterEfficiency.* runoffSaturationExcess.* evaporation.* drainage.*
  groundWRecharge.* groundWSoilWInteraction.* runoffBase.* transpirationSupply.* gppPotential.* gppDiffRadiation.* gppAirT.*
  gppVPD.κ gppSoilW.* WUE.WUE_one_hpa WUE.κ cCycleBase.c_τ_Root_scalar cCycleBase.c_τ_Leaf_scalar autoRespiration.RMN
  autoRespiration.YG autoRespirationAirT.Q10 cTauSoilT.Q10 cFlow.*`.split(/\s+/);
