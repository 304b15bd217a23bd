package dev.druzy.e2e.faults;

import static org.junit.jupiter.api.Assertions.assertEquals;

import dev.druzy.e2e.cluster.DruzyCluster;
import dev.druzy.e2e.cluster.Host;
import dev.druzy.e2e.cluster.Member;
import dev.druzy.e2e.cluster.RegionSpec;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Supplier;
import java.util.stream.IntStream;
import org.apache.geode.cache.Region;
import org.apache.geode.cache.RegionShortcut;
import org.apache.geode.cache.client.ClientCache;
import org.apache.geode.cache.client.ClientRegionShortcut;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.TestInfo;

/** Gives each test a cluster of its own, with three locators, and a client. */
abstract class FaultSuite {
  static final RegionSpec PARTITIONED = new RegionSpec("partitioned", RegionShortcut.PARTITION_REDUNDANT);
  static final RegionSpec REPLICATED = new RegionSpec("replicated", RegionShortcut.REPLICATE);
  static final List<String> THREE_SERVERS = List.of("", "", "");

  DruzyCluster cluster;
  ClientCache cache;
  private String label;

  @BeforeEach
  void rememberName(TestInfo test) {
    label = test.getTestMethod().orElseThrow().getName();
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

  void startCluster(List<String> serverFlags, Supplier<Host> hosts) {
    cluster = new DruzyCluster(label, 3, serverFlags, hosts);
  }

  void startCluster(List<String> serverFlags) {
    startCluster(serverFlags, () -> Host.LOOPBACK);
  }

  /** Three servers, and a client with default settings, unless the test has started others. */
  Region<Object, Object> createRegion(RegionSpec spec) {
    if (cluster == null) {
      startCluster(THREE_SERVERS);
    }
    if (cache == null) {
      cache = cluster.clientFactory().create();
    }
    cluster.createRegion(spec);
    return cache.createClientRegionFactory(ClientRegionShortcut.PROXY).create(spec.path());
  }

  /** Kills and starts a cluster's only server. The client is new too, since it has no other server to retry on. */
  Region<Object, Object> afterCrash(Member server, Region<Object, Object> region) {
    String name = region.getName();
    server.kill();
    cache.close();
    cluster.restart(server);
    cache = cluster.clientFactory().create();
    return cache.createClientRegionFactory(ClientRegionShortcut.PROXY).create(name);
  }

  /** Writers at full speed on a redundant partitioned region and a replicated one. */
  Writers startWriters() {
    return startWriters(PARTITIONED);
  }

  Writers startWriters(RegionSpec partitioned) {
    List<Region<Object, Object>> regions = List.of(createRegion(partitioned), createRegion(REPLICATED));
    cluster.awaitRedundancy();
    Writers writers = new Writers(regions);
    writers.awaitProgress();
    return writers;
  }

  /** Adds entries of a kilobyte, so that a transfer takes a while. Returns a check that they are all there. */
  static Runnable fill(Region<Object, Object> region, int kilobytes) {
    Map<Object, Object> entries = new HashMap<>();
    IntStream.range(0, kilobytes).forEach(key -> entries.put(key, "%1000d".formatted(key)));
    region.putAll(entries);
    return () -> {
      Map<Object, Object> found = region.getAll(entries.keySet());
      assertEquals(List.of(), entries.keySet().stream().filter(key -> !entries.get(key).equals(found.get(key)))
          .toList(), "entries lost from " + region.getName());
    };
  }

  static long copies(Member server, RegionSpec region) {
    return DruzyCluster.metric(server, "druzy_buckets", "region=" + region.path());
  }
}
