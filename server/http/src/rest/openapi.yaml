openapi: 3.0.3
info:
  title: Druzy's REST API
  description: Entries as JSON, and OQL. It follows Apache Geode's developer REST API.
  version: v1
servers:
  - url: /geode/v1
tags: [{name: cluster}, {name: entries}, {name: queries}, {name: functions}]

paths:
  /:
    get:
      operationId: listRegions
      tags: [cluster]
      summary: List the regions
      responses:
        "200":
          description: The regions, in the order of their paths.
          content:
            application/json:
              schema:
                type: object
                required: [regions]
                properties:
                  regions: {type: array, items: {$ref: "#/components/schemas/Region"}}
        default: &error {$ref: "#/components/responses/Error"}
  /ping:
    get:
      operationId: ping
      tags: [cluster]
      summary: Check that this server has joined its cluster
      responses: &pong
        "200": {description: It has.}
        default: *error
    head:
      operationId: pingWithHead
      tags: [cluster]
      summary: Check that this server has joined its cluster
      responses: *pong
  /servers:
    get:
      operationId: listServers
      tags: [cluster]
      summary: List the servers that are up
      responses:
        "200":
          description: The URL of each.
          content: {application/json: {schema: {type: array, items: {type: string}}}}
        default: *error

  /functions:
    get:
      operationId: listFunctions
      tags: [functions]
      summary: List the functions
      responses:
        "200":
          description: An empty list, since Druzy runs no functions.
          content:
            application/json:
              schema:
                type: object
                required: [functions]
                properties: {functions: {type: array, items: {type: string}}}
        default: *error
  /functions/{id}:
    post:
      operationId: callFunction
      tags: [functions]
      summary: Call a function
      description: Druzy runs no functions, so every id is unknown.
      parameters: [&id {$ref: "#/components/parameters/id"}]
      responses: {"404": &missing {$ref: "#/components/responses/Missing"}, default: *error}

  /queries:
    get:
      operationId: listQueries
      tags: [queries]
      summary: List the named queries
      responses:
        "200":
          description: The queries, in the order of their ids.
          content:
            application/json:
              schema:
                type: object
                required: [queries]
                properties:
                  queries: {type: array, items: {$ref: "#/components/schemas/NamedQuery"}}
        default: *error
    post:
      operationId: createQuery
      tags: [queries]
      summary: Keep a query under a name, for the whole cluster
      parameters:
        - {name: id, in: query, required: true, schema: {type: string, minLength: 1, maxLength: 255}}
        - &q {$ref: "#/components/parameters/q"}
      requestBody: &oql {$ref: "#/components/requestBodies/Query"}
      responses:
        "201": &created {$ref: "#/components/responses/Created"}
        "400": &invalid {$ref: "#/components/responses/Invalid"}
        "409":
          description: The id is in use, by this query.
          content: {application/json: {schema: {$ref: "#/components/schemas/NamedQuery"}}}
        default: *error
  /queries/adhoc:
    get:
      operationId: runAdHocQuery
      tags: [queries]
      summary: Run a query
      parameters:
        - {name: q, in: query, required: true, schema: {type: string}, example: SELECT * FROM /orders}
        - &timeout {$ref: "#/components/parameters/timeout"}
      responses: {"200": &rows {$ref: "#/components/responses/Rows"}, "400": *invalid, default: *error}
  /queries/{id}:
    parameters: [*id]
    post:
      operationId: runNamedQuery
      tags: [queries]
      summary: Run a named query
      parameters: [*timeout]
      requestBody:
        description: The values of $1, $2 and so on. A single one needs no array, unless it is an array itself.
        content:
          application/json:
            schema:
              anyOf:
                - {type: array, items: {$ref: "#/components/schemas/Argument"}}
                - {$ref: "#/components/schemas/Argument"}
            example: [{"@type": int, "@value": 5}, opal]
      responses: {"200": *rows, "400": *invalid, "404": *missing, default: *error}
    put:
      operationId: replaceQuery
      tags: [queries]
      summary: Change a named query
      parameters: [*q]
      requestBody: *oql
      responses: &done {"200": {description: Done.}, "400": *invalid, "404": *missing, default: *error}
    delete:
      operationId: deleteQuery
      tags: [queries]
      summary: Delete a named query
      responses: *done

  /{region}:
    parameters: [&region {$ref: "#/components/parameters/region"}]
    get:
      operationId: getEntries
      tags: [entries]
      summary: Read the values of some keys, or list the region's values
      parameters:
        - &keys {$ref: "#/components/parameters/keys"}
        - &key {$ref: "#/components/parameters/key"}
        - name: limit
          in: query
          description: The most values to list, or ALL.
          schema: {type: string, default: "50", pattern: "^([0-9]+|[Aa][Ll][Ll])$"}
        - &ignoreMissingKey {$ref: "#/components/parameters/ignoreMissingKey"}
        - &statistics {$ref: "#/components/parameters/statistics"}
      responses: &read
        "200":
          description: >-
            For one key, its value or its statistics. Otherwise an object whose one field has the region's path
            as its name, and lists the values.
          headers: {Content-Location: &url {$ref: "#/components/headers/Url"}}
          content: &anything {application/json: {schema: {}}}
        "400": *invalid
        "404": *missing
        default: *error
    head:
      operationId: countEntries
      tags: [entries]
      summary: Count the region's entries
      responses:
        "200":
          description: The count is in a header.
          headers: {Resource-Count: {schema: {type: integer, format: int64}}}
        "404": {description: There is no such region.}
    post:
      operationId: createEntry
      tags: [entries]
      summary: Create an entry, under a new key if none is given
      parameters: [*key]
      requestBody: {required: true, content: &value {application/json: {schema: {$ref: "#/components/schemas/Value"}}}}
      responses:
        "201": *created
        "400": *invalid
        "404": *missing
        "409": &conflict {description: "The entry has another value, which is the body.", content: *anything}
        default: *error
    put:
      operationId: putEntries
      tags: [entries]
      summary: Write the values of some keys
      parameters: [*keys, *key, &op {$ref: "#/components/parameters/op"}]
      requestBody: &values
        description: 'The value, an array with a value for each of several keys, or for CAS {"@old": ..., "@new": ...}.'
        required: true
        content: *value
      responses: &written
        "200": {description: Written., headers: {Location: *url}}
        "201": *created
        "400": *invalid
        "404": *missing
        "409": *conflict
        default: *error
    delete:
      operationId: deleteEntries
      tags: [entries]
      summary: Delete some keys, or clear the region if none is given
      parameters: [*keys, *key]
      responses: *done
  /{region}/keys:
    get:
      operationId: listKeys
      tags: [entries]
      summary: List the region's keys
      parameters: [*region]
      responses:
        "200":
          description: The keys, in no set order.
          content:
            application/json:
              schema: {type: object, required: [keys], properties: {keys: {type: array, items: {}}}}
        "404": *missing
        default: *error
  /{region}/{keys}:
    parameters:
      - *region
      - {name: keys, in: path, required: true, schema: {type: array, minItems: 1, items: {type: string}}}
    get:
      operationId: getEntriesByPath
      tags: [entries]
      summary: Read the values of some keys
      parameters: [*ignoreMissingKey, *statistics]
      responses: *read
    put:
      operationId: putEntriesByPath
      tags: [entries]
      summary: Write the values of some keys
      parameters: [*op]
      requestBody: *values
      responses: *written
    delete:
      operationId: deleteEntriesByPath
      tags: [entries]
      summary: Delete some keys, or none if one is missing
      responses: *done

components:
  parameters:
    region: {name: region, in: path, required: true, description: The region's path., schema: {type: string}}
    id: {name: id, in: path, required: true, schema: {type: string}}
    keys: {name: keys, in: query, explode: false, schema: {type: array, items: {type: string}}}
    key: {name: key, in: query, description: "One key, which may hold a comma.", schema: {type: string}}
    q: {name: q, in: query, description: "The query, if it is not the body.", schema: {type: string}}
    ignoreMissingKey:
      name: ignoreMissingKey
      in: query
      description: With several keys, show a missing value as null instead of answering 400.
      schema: {type: boolean, default: false}
    statistics:
      name: statistics
      in: query
      description: Give one entry's hits, misses, lastAccessed and lastModified instead of its value.
      schema: {type: boolean, default: false}
    op:
      name: op
      in: query
      description: Several keys take only PUT.
      schema: {type: string, enum: [PUT, CREATE, REPLACE, CAS], default: PUT}
    timeout:
      name: timeout
      in: query
      description: Shortens the server's time limit for this query.
      schema: {type: string}
      example: 30s
  headers:
    Url: {description: Left out if it would be longer than 7000 bytes., schema: {type: string}}
  requestBodies:
    Query: {description: "The query, if it is not in q.", content: {text/plain: {schema: {type: string}}}}
  responses:
    Created: {description: Created., headers: {Location: *url}}
    Rows:
      description: The rows. One of several columns is an object, and UNDEFINED is null.
      content: {application/json: {schema: {type: array, items: {}}}}
    Invalid:
      description: The request or its query is wrong, or the answer would be over 64 MiB.
      content: &failure {application/json: {schema: {$ref: "#/components/schemas/Error"}}}
    Missing: {description: "There is no such region, key, query or function.", content: *failure}
    Error:
      description: >-
        406 for a value that only its Java class can read. 408, 413 and 415 for a body that is too slow, too large
        or not JSON. 500 for damaged data or a query that ran out of time. 503 while the server or some data is
        unavailable. 507 when memory or disk space is low.
      content: *failure
  schemas:
    Value: {oneOf: [{type: object, additionalProperties: true}, {type: array, items: {}}]}
    Region:
      type: object
      required: [name, type]
      properties:
        name: {type: string}
        type: {type: string, enum: [PARTITION, REPLICATE, PERSISTENT_PARTITION, PERSISTENT_REPLICATE]}
        key-constraint: {type: string, nullable: true}
        value-constraint: {type: string, nullable: true}
    NamedQuery: {type: object, required: [id, oql], properties: {id: {type: string}, oql: {type: string}}}
    Argument:
      anyOf:
        - type: object
          required: ["@type", "@value"]
          additionalProperties: false
          properties:
            "@type": {type: string, enum: [byte, short, int, long, float, double, boolean, string]}
            "@value": {anyOf: [{type: string}, {type: number}, {type: boolean}]}
        - {type: string, nullable: true}
        - {type: number}
        - {type: boolean}
        - {type: array, items: {}}
    Error:
      type: object
      required: [cause]
      properties:
        cause: {type: string}
        message: {type: string, description: "The same text, when a query has failed."}
