"""Writes synthetic files with pyarrow, pandas, Polars and GDAL, or reads Tilth's files with them and prints JSON."""
import json
import sys
from pathlib import Path

# GDAL comes first, since its compressors crash if those of pyarrow are loaded before them.
from osgeo import gdal, osr

# isort: split
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
from pyarrow import feather

gdal.UseExceptions()
folder = Path(sys.argv[2])


def write_tables():
    rows = np.arange(30_000)
    frame = pd.DataFrame({
        "site": np.array(["a/b c", "007", "Öl"])[rows // 10_000],
        "date": pd.Timestamp("1965-01-01") + pd.to_timedelta(rows % 10_000, "D"),
        "TA": np.where(rows % 97 == 0, np.nan, (rows % 700) / 20 - 5),
        "count": rows * 7 % 1000,
    })
    frame.to_csv(folder / "table.csv", index=False)
    for codec in ["snappy", "zstd", "gzip", "lz4", "none"]:
        frame.to_parquet(folder / f"table-{codec}.parquet", compression=codec, row_group_size=7000)
    frame.to_parquet(folder / "table-v2.parquet", data_page_version="2.0", use_dictionary=False, compression="zstd")
    frame.to_parquet(folder / "table-int96.parquet", use_deprecated_int96_timestamps=True)
    frame.set_index(["site", "date"]).to_parquet(folder / "table-index.parquet")
    frame.to_feather(folder / "table-lz4.feather")
    frame.astype({"site": "category"}).to_feather(folder / "table-zstd.feather", compression="zstd", chunksize=7000)
    polars = pl.from_pandas(frame).with_columns(pl.col("site").cast(pl.Categorical), pl.col("date").cast(pl.Date))
    polars.write_parquet(folder / "table-polars.parquet")
    polars.write_ipc(folder / "table-polars.arrow", compression="lz4")
    frame.to_parquet(folder / "by-pandas", partition_cols=["site"])
    polars.write_parquet(folder / "by-polars", partition_by="site")
    pq.write_to_dataset(pa.table({"year": [10, 2, None], "x": [1, 2, 3]}), folder / "years", partition_cols=["year"])
    frame.to_parquet(folder / "brotli.parquet", compression="brotli")


def write_raster(name, kind, options, system="EPSG:4326", transform=(10, 0.1, 0, 50, 0, -0.1)):
    raster = gdal.GetDriverByName("GTiff").Create(str(folder / name), 150, 130, 2, kind, options.split())
    raster.SetGeoTransform(transform)
    reference = osr.SpatialReference()
    reference.SetFromUserInput(system)
    raster.SetSpatialRef(reference)
    cells = np.arange(130 * 150).reshape(130, 150)
    for band in [1, 2]:
        raster.GetRasterBand(band).WriteArray((cells * cells + band) % 251)
    return raster


def write_rasters():
    layouts = ["", "TILED=YES BLOCKXSIZE=32 BLOCKYSIZE=48 INTERLEAVE=BAND", "ENDIANNESS=BIG BIGTIFF=YES BLOCKYSIZE=128"]
    packings = [
        (gdal.GDT_Byte, "COMPRESS=PACKBITS"), (gdal.GDT_UInt16, "COMPRESS=LZW"), (gdal.GDT_Int16, "COMPRESS=LZW PREDICTOR=2"),
        (gdal.GDT_Int64, "COMPRESS=ZSTD"), (gdal.GDT_Float32, "COMPRESS=DEFLATE PREDICTOR=3"),
        (gdal.GDT_Float64, "COMPRESS=DEFLATE PREDICTOR=2"), (gdal.GDT_Float64, ""),
    ]
    for i, layout in enumerate(layouts):
        for j, (kind, packing) in enumerate(packings):
            write_raster(f"layout{i}{j}.tif", kind, f"{layout} {packing}")
    write_raster("sinusoidal.tif", gdal.GDT_Byte, "", "+proj=sinu +R=6371007.181 +units=m", (0, 500, 0, 5e6, 0, -500))
    write_raster("utm.tif", gdal.GDT_Byte, "", "EPSG:32633", (4e5, 30, 0, 5e6, 0, -30))
    write_raster("next-zone.tif", gdal.GDT_Byte, "", "EPSG:32634", (4e5, 30, 0, 5e6, 0, -30))
    write_raster("paris.tif", gdal.GDT_Byte, "", "EPSG:4807")
    write_raster("rotated.tif", gdal.GDT_Byte, "", transform=(10, 0.1, 0.01, 50, 0.01, -0.1))
    masked = write_raster("masked.tif", gdal.GDT_Byte, "")
    gdal.SetConfigOption("GDAL_TIFF_INTERNAL_MASK", "YES")
    masked.CreateMaskBand(gdal.GMF_PER_DATASET)
    masked.GetRasterBand(1).GetMaskBand().WriteArray(255 * (np.arange(130 * 150).reshape(130, 150) % 7 > 0))
    masked.BuildOverviews("NEAREST", [2])


def describe_raster(path):
    raster = gdal.Open(str(path))
    bands = [raster.GetRasterBand(at + 1) for at in range(raster.RasterCount)]
    return {
        "transform": raster.GetGeoTransform(),
        "system": raster.GetSpatialRef().ExportToProj4(),
        "bands": [[band.GetDescription(), band.GetUnitType(), str(band.GetNoDataValue())] for band in bands],
        "corner": [str(value) for value in bands[-1].ReadAsArray()[:2, :2].flat],
    }


def read_ours():
    tables = [pq.read_table(folder / "ours.parquet"), feather.read_table(folder / "ours.arrow")]
    tables.append(pa.ipc.open_stream((folder / "ours.arrows").read_bytes()).read_all())
    frames = [pl.read_parquet(folder / "ours.parquet"), pl.read_ipc(folder / "ours.arrow")]
    frames.append(pl.read_ipc_stream(folder / "ours.arrows"))
    expected = pd.read_csv(folder / "table.csv", dtype={"site": str}, parse_dates=["date"], float_precision="round_trip")
    for each in tables + frames:
        pd.testing.assert_frame_equal(each.to_pandas(), expected.astype({"date": "datetime64[ms]"}), check_dtype=False, check_exact=True)
    return {
        "units": [table.schema.field("TA").metadata[b"units"].decode() for table in tables],
        "nulls": [table["TA"].null_count for table in tables],
        **{path.stem: describe_raster(path) for path in folder.glob("ours-*.tif")},
    }


work = {"tables": write_tables, "rasters": write_rasters, "read": read_ours}
print(json.dumps(work[sys.argv[1]]()))
