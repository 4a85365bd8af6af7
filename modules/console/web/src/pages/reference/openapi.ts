// The parts of an OpenAPI document that the reference shows.

export interface Schema {
  $ref?: string;
  type?: string | string[];
  format?: string;
  description?: string;
  enum?: (string | number)[];
  default?: string | number | boolean;
  minimum?: number;
  maximum?: number;
  items?: Schema;
  properties?: Record<string, Schema>;
  required?: string[];
  additionalProperties?: Schema | boolean;
  oneOf?: Schema[];
  anyOf?: Schema[];
}

export interface Body {
  description?: string;
  content?: Record<string, { schema?: Schema }>;
}

export interface Operation {
  operationId: string;
  summary?: string;
  description?: string;
  tags?: string[];
  security?: Record<string, string[]>[];
  parameters?: { name: string; in: string; required?: boolean; description?: string; schema?: Schema }[];
  requestBody?: Body;
  responses: Record<string, Body>;
}

export interface Document {
  info: { version: string };
  paths: Record<string, Record<string, Operation>>;
  components: { schemas: Record<string, Schema> };
}

export type Endpoint = Operation & { method: string; path: string };

/** Leaves out the console's own pages and files, which are no one's API. */
export const endpointsOf = (document: Document): Endpoint[] =>
  Object.entries(document.paths)
    .flatMap(([path, methods]) =>
      Object.entries(methods).map(([method, operation]) => ({ ...operation, method: method.toUpperCase(), path })),
    )
    .filter(({ tags, path }) => tags?.[0] !== 'console' || path.startsWith('/api/'));

export function resolve(document: Document, schema: Schema): Schema {
  const target = schema.$ref && document.components.schemas[schema.$ref.split('/').at(-1) ?? ''];
  return target ? { ...target, description: schema.description ?? target.description } : schema;
}

export function typeName(document: Document, given: Schema): string {
  const schema = resolve(document, given);
  const alternatives = schema.oneOf ?? schema.anyOf;
  if (alternatives) return alternatives.map((one) => typeName(document, one)).join(' | ');
  if (schema.enum) return schema.enum.join(' | ');
  if (schema.items) return `list of ${typeName(document, schema.items)}`;
  return [schema.type ?? 'any']
    .flat()
    .map((type) => (type === 'string' ? (schema.format ?? type) : type))
    .join(' | ');
}

/** The schema whose properties describe a value: its own, its items' or its first alternative's. */
export function shapeOf(document: Document, given: Schema): Schema {
  const schema = resolve(document, given);
  const values = typeof schema.additionalProperties === 'object' ? schema.additionalProperties : undefined;
  const inner = schema.properties ? undefined : (schema.items ?? values ?? (schema.oneOf ?? schema.anyOf)?.[0]);
  return inner ? shapeOf(document, inner) : schema;
}
