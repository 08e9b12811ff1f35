// Changes that every build makes to the libraries for Arrow and GeoTIFF.

/** Fails the build if a new version of the library no longer has the text. */
function replaceIn(code, text, replacement) {
  if (!code.includes(text)) throw new Error(`A library no longer has ${text}. See scripts/mend-libraries.js.`);
  return code.replace(text, replacement);
}

/** For Node, flechette has one large file, which could be neither mended nor cut down to what is used. */
const flechetteFromSource = {
  name: "flechette from source",
  resolveId: {
    filter: { id: /^@uwdata\/flechette$/ },
    handler(id, importer) {
      return this.resolve(`${id}/src/index.js`, importer);
    },
  },
};

const LENGTH_CHECK = `if (offset && readInt32(buf, offset + readInt32(buf, offset)) * stride > buf.length)
  throw new Error("a list in its header is longer than the header");`;

/** flechette believes any length in a damaged header, and would fill the memory with a list of that many entries. */
const boundedLists = {
  name: "bounded lists",
  transform: {
    filter: { id: /flechette[\\/]src[\\/]util[\\/]read\.js$/ },
    handler: (code) => replaceIn(code, "function readVector(buf, offset, stride, extract) {", `$& ${LENGTH_CHECK}`),
  },
};

/** In an Arrow file, a dictionary may follow the rows that use it, and Polars puts it there. */
const lateDictionaries = {
  name: "late dictionaries",
  transform: {
    filter: { id: /flechette[\\/]src[\\/]decode[\\/]decode-ipc\.js$/ },
    handler: (code) => replaceIn(code, "dicts.filter(d => d.offset < rec.offset).length", "dicts.length"),
  },
};

/** geotiff only reads the directories of a file. Its decoders and threads would add 270 kB that nothing calls. */
const withoutTiffDecoders = {
  name: "without TIFF decoders",
  load: {
    filter: { id: /geotiff[\\/]dist-module[\\/](pool|compression[\\/]index)\.js$/ },
    handler: () => "export let addDecoder, getDecoder, getDecoderParameters; export default undefined;",
  },
};

export const MENDED_LIBRARIES = [flechetteFromSource, boundedLists, lateDictionaries, withoutTiffDecoders];
