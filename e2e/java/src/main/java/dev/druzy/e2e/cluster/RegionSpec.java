package dev.druzy.e2e.cluster;

import com.fasterxml.jackson.databind.node.ObjectNode;
import java.util.List;
import java.util.Locale;
import org.apache.geode.cache.RegionShortcut;

/** A region to create on the servers, as the spec of a Region resource. */
public record RegionSpec(ObjectNode fields) {
  /** The path has no leading slash. */
  public RegionSpec(String path, RegionShortcut type) {
    this(Json.MAPPER.createObjectNode().put("name", path).put("type", type.name()));
  }

  /** A replicated region has no use for the number of buckets. */
  public RegionSpec(String path, RegionShortcut type, int buckets) {
    this(path, type);
    if (partitioned()) {
      fields.with("partition").put("totalNumBuckets", buckets);
    }
  }

  /** A copy with one more field, such as "partition.colocatedWith". Maps and lists are welcome as values. */
  public RegionSpec with(String field, Object value) {
    ObjectNode copy = fields.deepCopy();
    int dot = field.indexOf('.');
    (dot < 0 ? copy : copy.with(field.substring(0, dot))).set(field.substring(dot + 1), Json.MAPPER.valueToTree(value));
    return new RegionSpec(copy);
  }

  public RegionSpec withIndexes(List<IndexSpec> indexes) {
    return with("indexes", indexes);
  }

  public String path() {
    return fields.get("name").asText();
  }

  public RegionShortcut type() {
    return RegionShortcut.valueOf(fields.get("type").asText());
  }

  public boolean partitioned() {
    return type().name().startsWith("PARTITION");
  }

  String resource() {
    ObjectNode resource = Json.MAPPER.createObjectNode().put("apiVersion", "druzy.dev/v1").put("kind", "Region");
    resource.with("metadata").put("name", path().toLowerCase(Locale.ROOT).replaceAll("[^a-z0-9]", "-"));
    return resource.set("spec", fields).toString();
  }
}
