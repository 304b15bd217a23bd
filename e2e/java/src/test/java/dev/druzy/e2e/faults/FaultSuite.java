package dev.druzy.e2e.faults;

import dev.druzy.e2e.cluster.DruzyCluster;
import dev.druzy.e2e.cluster.Member;
import dev.druzy.e2e.cluster.RegionSpec;
import java.util.List;
import org.apache.geode.cache.Region;
import org.apache.geode.cache.RegionShortcut;
import org.apache.geode.cache.client.ClientCache;
import org.apache.geode.cache.client.ClientCacheFactory;
import org.apache.geode.cache.client.ClientRegionShortcut;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.TestInfo;

/** Gives each test three locators and three servers of its own. */
abstract class FaultSuite {
  DruzyCluster cluster;
  ClientCache cache;

  @BeforeEach
  void startCluster(TestInfo test) {
    cluster = new DruzyCluster(test.getTestMethod().orElseThrow().getName(), 3, 3);
  }

  @AfterEach
  void stopCluster() {
    try {
      if (cache != null) {
        cache.close();
      }
    } finally {
      if (cluster != null) {
        cluster.close();
      }
    }
  }

  Region<Object, Object> createRegion(String name, RegionShortcut type) {
    cluster.createRegion(new RegionSpec(name, type));
    return cache.createClientRegionFactory(ClientRegionShortcut.PROXY).create(name);
  }

  /** Writers at full speed on a redundant partitioned region and a replicated one. */
  Writers startWriters(ClientCacheFactory client) {
    cache = client.create();
    List<Region<Object, Object>> regions = List.of(createRegion("partitioned", RegionShortcut.PARTITION_REDUNDANT),
        createRegion("replicated", RegionShortcut.REPLICATE));
    cluster.awaitRedundancy();
    return new Writers(regions);
  }

  void restartServer(Member server) {
    server.start();
    server.awaitReady();
    cluster.awaitRedundancy();
  }
}
