package dev.druzy.e2e.cluster;

import org.apache.geode.cache.RegionShortcut;

/** A region to create on the servers. The path has no leading slash; a replicated region has no use for buckets. */
public record RegionSpec(String path, RegionShortcut type, int buckets) {
  private static final int DEFAULT_BUCKETS = 113;

  public RegionSpec(String path, RegionShortcut type) {
    this(path, type, DEFAULT_BUCKETS);
  }

  public boolean partitioned() {
    return type != RegionShortcut.REPLICATE;
  }
}
