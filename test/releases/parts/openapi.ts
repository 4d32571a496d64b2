// What a client that was generated from the OpenAPI file relies on.
import { atLeast } from './mask.js';

const mapValues = (object = {}, convert) =>
  Object.fromEntries(Object.entries(object).map(([key, value]) => [key, convert(value)]));

/** Each operation with its ID, parameters, bodies and statuses. References are followed. */
export function describeOpenApi(document) {
  const follow = (node) => {
    const steps = node.$ref?.split('/').slice(1);
    return steps ? follow(steps.reduce((parent, step) => parent[step], document)) : node;
  };
  const shape = (node) => {
    const { type, properties, items, enum: values } = follow(node);
    return {
      type,
      values: values && atLeast(values),
      items: items && shape(items),
      fields: properties && mapValues(properties, shape),
    };
  };
  const bodies = (node) => mapValues(follow(node).content, ({ schema = {} }) => shape(schema));

  const answers = {};
  for (const [path, { parameters: shared = [], ...methods }] of Object.entries(document.paths)) {
    for (const [method, operation] of Object.entries(methods)) {
      const { operationId, parameters = [], requestBody = {}, responses } = operation;
      const all = [...shared, ...parameters].map(follow);
      answers[`OpenAPI: ${method} ${path}`] = {
        operationId,
        parameters: atLeast(all.map((each) => `${each.name} in ${each.in}`)),
        request: bodies(requestBody),
        responses: mapValues(responses, bodies),
      };
    }
  }
  answers['OpenAPI: logins'] = mapValues(document.components.securitySchemes, (scheme) => ({
    ...scheme,
    description: undefined,
  }));
  return answers;
}
