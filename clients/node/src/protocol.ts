// The service's definition, and the check that a request says what its author meant.
import { fileURLToPath } from "node:url";
import { loadSync } from "@grpc/proto-loader";
import { invalid } from "./errors.js";
import type { JointDtaServiceDefinition } from "./generated/jointdta/v1/JointDtaService.js";
import type { Problems } from "./generated/jointdta/v1/Problems.js";

interface Field {
  name: string;
  label: string;
  type: string;
  typeName: string;
}

interface Definition {
  type: {
    field: Field[];
    oneofDecl: { name: string }[];
    nestedType: { name: string; field: Field[]; options?: { mapEntry: boolean } }[];
    value: { name: string; number: number }[];
  };
  deserialize(bytes: Buffer): unknown;
}

const loaded = loadSync("jointdta/v1/service.proto", {
  includeDirs: [fileURLToPath(new URL("../../proto", import.meta.url))],
  longs: Number,
  enums: String,
  defaults: true,
  oneofs: true,
});

const definition = (name: string) => loaded[`jointdta.v1.${name}`] as unknown as Definition;

export const service = loaded["jointdta.v1.JointDtaService"] as unknown as JointDtaServiceDefinition;

export const decodeProblems = (bytes: Buffer) => definition("Problems").deserialize(bytes) as Problems;

/** The encoder would send 2.7 as 2 and NaN as 0, and drop a misspelt field or enum value, all in silence. */
export function checkMessage(message: unknown, typeName: string, path = "", study = ""): void {
  if (typeof message !== "object" || message === null || Array.isArray(message)) {
    throw invalid(`${path} must be an object.`, path, study);
  }
  if (typeName === "Study" && "id" in message) study = String(message.id);
  const { field: fields, oneofDecl: oneofs, nestedType } = definition(typeName).type;
  for (const [key, value] of Object.entries(message)) {
    const at = path ? `${path}.${key}` : key;
    const field = fields.find(({ name }) => name === key);
    const map = nestedType.find(({ name, options }) => options?.mapEntry && name === field?.typeName);
    if (field === undefined) {
      if (!oneofs.some(({ name }) => name === key)) throw invalid(`There is no field ${at}.`, at, study);
    } else if (map !== undefined) {
      if (value != null && Object.prototype.toString.call(value) !== "[object Object]") {
        throw invalid(`${at} must be a plain object.`, at, study);
      }
      for (const [name, each] of Object.entries(value ?? {})) checkValue(each, map.field[1]!, `${at}.${name}`, study);
    } else if (field.label !== "LABEL_REPEATED") {
      if (value != null) checkValue(value, field, at, study);
    } else if (Array.isArray(value)) {
      for (const [index, each] of value.entries()) checkValue(each, field, `${at}[${index}]`, study);
    } else if (value != null) {
      throw invalid(`${at} must be an array.`, at, study);
    }
  }
  // A count that is left out would be read as zero.
  if (typeName === "Count" && (message as { n?: unknown }).n == null) {
    throw invalid(`${path}.n is missing.`, `${path}.n`, study);
  }
}

function checkValue(value: unknown, field: Field, path: string, study: string): void {
  const demand = (holds: boolean, wanted: string) => {
    if (!holds) throw invalid(`${path} must be ${wanted}, not ${String(value)}.`, path, study);
  };
  switch (field.type) {
    case "TYPE_MESSAGE":
      return checkMessage(value, field.typeName, path, study);
    case "TYPE_ENUM": {
      const choices = definition(field.typeName).type.value;
      const known = choices.some(({ name, number }) => value === name || value === number);
      return demand(known, `one of ${choices.map(({ name }) => name).join(", ")}`);
    }
    case "TYPE_INT32":
      return demand(typeof value === "number" && value === (value | 0), "a whole number below 2147483648");
    case "TYPE_DOUBLE":
      return demand(Number.isFinite(value), "a number");
    case "TYPE_BOOL":
      return demand(typeof value === "boolean", "true or false");
    case "TYPE_STRING":
      return demand(typeof value === "string", "a string");
    case "TYPE_BYTES":
      return demand(value instanceof Uint8Array, "a Buffer or Uint8Array");
  }
}
