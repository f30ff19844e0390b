$schema: https://json-schema.org/draft/2020-12/schema
type: object
additionalProperties: false
properties:
  folder: {type: string, minLength: 1}
  note: {type: string}
  publish: {type: boolean}
