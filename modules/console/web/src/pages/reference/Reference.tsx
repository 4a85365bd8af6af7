import { ChevronRight } from 'lucide-preact';
import { useEffect, useState } from 'preact/hooks';
import { send } from '../../api/http';
import { param } from '../../app/router';
import { Copyable, Dropdown, filterBy, SearchBox } from '../../ui/controls';
import { capital, sentence } from '../../ui/format';
import { Badge, Brand, Card, Page, type Tone } from '../../ui/layout';
import { Empty, Loaded, useLoad } from '../../ui/load';
import { type Body, type Document, type Endpoint, endpointsOf, resolve, type Schema, shapeOf, typeName } from './openapi';

export function Reference() {
  const document = useLoad<Document>(async (signal) => (await send('/q/openapi', { signal })).json());
  const actions = (
    <a class="button" href="/q/openapi" download="openapi.json">
      OpenAPI document
    </a>
  );
  return (
    <div class="reference">
      <header class="portal-top">
        <Brand />
        <a href="/">Open the console</a>
      </header>
      <main>
        <Page
          title="API reference"
          about="Every route of this server. {org} is an organization’s slug; times are RFC 3339 and speeds km/h."
          actions={actions}
        >
          <Loaded of={document}>{(loaded) => <Endpoints document={loaded} />}</Loaded>
        </Page>
      </main>
    </div>
  );
}

function Endpoints({ document }: { document: Document }) {
  const all = endpointsOf(document);
  const modules = [...new Set(all.map(({ tags }) => tags?.[0] ?? ''))].sort();
  const module = filterBy('module', [['', 'Every module'], ...modules.map((name) => [name, capital(name)] as const)]);
  const wanted = param('q').toLowerCase().split(/\s+/);
  const found = all.filter((e) => wanted.every((word) => `${e.method} ${e.path} ${e.summary}`.toLowerCase().includes(word)));
  const groups = modules
    .map((name) => ({ name, endpoints: found.filter(({ tags }) => tags?.[0] === name) }))
    .filter(({ name, endpoints }) => endpoints.length > 0 && (!module.value || name === module.value));
  useEffect(() => window.document.getElementById(location.hash.slice(1))?.scrollIntoView(), []);
  return (
    <>
      <div class="row">
        <SearchBox label="Search routes" />
        <Dropdown label="Module" {...module} />
      </div>
      {groups.length === 0 && <Empty title="No route matches" />}
      {groups.map(({ name, endpoints }) => (
        <Card key={name} title={capital(name)}>
          {endpoints.map((endpoint) => (
            <Entry key={endpoint.operationId} document={document} endpoint={endpoint} />
          ))}
        </Card>
      ))}
      <Card title="Errors" about="Every route fails in this shape, but the OAuth ones, which follow RFC 6749." padded>
        <Properties document={document} schema={{ $ref: '#/components/schemas/Error' }} depth={0} />
      </Card>
    </>
  );
}

const tones: Record<string, Tone> = { GET: 'info', POST: 'good', PUT: 'warn', PATCH: 'warn', DELETE: 'bad' };
const callers: Record<string, string> = {
  web: 'Takes a person’s token, a personal token or an API key.',
  m2m: 'Takes a client’s token or an API key.',
  device: 'Takes a device token or an API key.',
};

function Entry({ document, endpoint }: { document: Document; endpoint: Endpoint }) {
  const { operationId: id, method, path, summary, parameters = [], requestBody, responses } = endpoint;
  const [open, setOpen] = useState(location.hash === `#${id}`);
  const realm = Object.keys(endpoint.security?.[0] ?? {})[0];
  const given = parameters.filter((parameter) => parameter.in !== 'path');
  const curl = [
    `curl${method === 'GET' ? '' : ` -X ${method}`} '${location.origin}${path}'`,
    realm && '-H "Authorization: Bearer $TOKEN"',
    requestBody && (requestBody.content?.['multipart/form-data'] ? '-F …' : '--data-binary @body'),
  ];
  function toggled(isOpen: boolean) {
    setOpen(isOpen);
    if (isOpen) history.replaceState(null, '', `#${id}`);
  }
  return (
    <details id={id} class="endpoint" open={open} onToggle={(event) => toggled(event.currentTarget.open)}>
      <summary>
        <Badge tone={tones[method]}>{method}</Badge>
        <span class="mono">{path}</span>
        <span class="muted">{summary}</span>
        <ChevronRight />
      </summary>
      {open && (
        <div class="padded stack">
          <p>
            {realm ? (callers[realm] ?? `Takes a token of the ${realm} realm.`) : 'Takes no bearer token.'}{' '}
            {endpoint.description?.replaceAll('`', '')}
          </p>
          <Copyable label="Example" text={curl.filter(Boolean).join(' ')} />
          {given.length > 0 && (
            <section>
              <h3>Parameters</h3>
              <ul class="schema">
                {given.map(({ name, schema, description, required, in: place }) => (
                  <Property key={name} {...{ document, name, required }} schema={{ ...schema, description }} place={place} depth={0} />
                ))}
              </ul>
            </section>
          )}
          {requestBody && <Content document={document} title="Request" body={requestBody} />}
          {Object.entries(responses)
            .filter(([status]) => status !== 'default')
            .map(([status, body]) => (
              <Content key={status} document={document} title={`Answer: ${status} ${body.description ?? ''}`} body={body} />
            ))}
        </div>
      )}
    </details>
  );
}

function Content({ document, title, body }: { document: Document; title: string; body: Body }) {
  const types = Object.entries(body.content ?? {});
  const schema = (body.content?.['application/json'] ?? types[0]?.[1])?.schema;
  return (
    <section>
      <h3>{title}</h3>
      <p class="hint">{schema ? `${capital(typeName(document, schema))}, as ${types.map(([type]) => type).join(' or ')}` : 'No body'}</p>
      {schema && <Properties document={document} schema={schema} depth={0} />}
    </section>
  );
}

interface Level {
  document: Document;
  schema: Schema;
  depth: number;
}

function Properties({ document, schema, depth }: Level) {
  const { properties, required } = shapeOf(document, schema);
  // The limit ends a schema that holds itself.
  return properties && depth < 5 ? (
    <ul class="schema">
      {Object.entries(properties).map(([name, property]) => (
        <Property key={name} {...{ document, name, depth }} schema={property} required={required?.includes(name)} />
      ))}
    </ul>
  ) : null;
}

function Property({ document, schema, depth, name, required, place }: Level & { name: string; required?: boolean; place?: string }) {
  const { description, minimum, maximum, default: fallback } = resolve(document, schema);
  const traits = [
    typeName(document, schema),
    place && `in the ${place}`,
    required && 'required',
    minimum !== undefined && `from ${minimum}`,
    maximum !== undefined && `up to ${maximum}`,
    fallback !== undefined && `by default ${fallback}`,
  ];
  return (
    <li>
      <code>{name}</code> <span class="hint">{traits.filter(Boolean).join(' · ')}</span>
      {description && <p>{sentence(description)}</p>}
      <Properties document={document} schema={schema} depth={depth + 1} />
    </li>
  );
}
