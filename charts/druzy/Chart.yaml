apiVersion: v2
name: druzy
description: The operator for Druzy, an in-memory data grid that serves Apache Geode clients
type: application
version: 0.1.0
appVersion: 0.1.0
kubeVersion: ">=1.33.0-0"
keywords: [cache, data-grid, geode, operator]
