package dev.druzy.e2e.suite;

import static org.junit.jupiter.api.Assertions.assertInstanceOf;
import static org.junit.jupiter.api.Assertions.assertThrows;

import dev.druzy.e2e.cluster.Cluster;
import dev.druzy.e2e.cluster.DruzyCluster;
import dev.druzy.e2e.cluster.GeodeCluster;
import dev.druzy.e2e.cluster.Member;
import dev.druzy.e2e.cluster.Ports;
import dev.druzy.e2e.cluster.RegionSpec;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.HashSet;
import java.util.List;
import java.util.Locale;
import java.util.Set;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.apache.commons.lang3.exception.ExceptionUtils;
import org.apache.geode.cache.Region;
import org.apache.geode.cache.RegionShortcut;
import org.apache.geode.cache.client.ClientCache;
import org.apache.geode.cache.client.ClientCacheFactory;
import org.apache.geode.cache.client.ServerOperationException;
import org.apache.geode.cache.client.internal.ClientMetadataService;
import org.apache.geode.cache.client.internal.ServerRegionProxy;
import org.apache.geode.internal.cache.InternalCache;
import org.apache.geode.internal.cache.InternalRegion;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.extension.BeforeAllCallback;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.extension.ExtensionContext;
import org.junit.jupiter.api.function.Executable;

/** What the suite's tests share: one cluster for the whole run, and a fresh client for each test. */
@ExtendWith(ClientSuite.StartCluster.class)
abstract class ClientSuite {
  /** Few, so that regions are quick to create, and not the default, so that the client must be told. */
  static final int BUCKETS = 7;

  /** By server. */
  private static final List<String> GROUPS = List.of("east,all", "west,all", "west,all");
  /** Without these, Geode checks no constraint on serialized values, and refuses PDX beside a persistent region. */
  private static final List<String> GEODE_OPTIONS = Stream.concat(GeodeCluster.QUICK_START.stream(),
      Stream.of("-Dgemfire.DO_EXPENSIVE_VALIDATIONS=true", "-De2e.pdxPersistent=true")).toList();
  private static final AtomicInteger SERIAL = new AtomicInteger();
  private static final Set<RegionShortcut> SHARED_REGIONS = new HashSet<>();

  static Cluster cluster;
  ClientCache cache;
  /** The newest first, since a colocated region must go before its parent. */
  private final Deque<String> ownRegions = new ArrayDeque<>();

  static final class StartCluster implements BeforeAllCallback {
    @Override
    public void beforeAll(ExtensionContext context) {
      // The root store closes the cluster after the last test.
      cluster = context.getRoot().getStore(ExtensionContext.Namespace.GLOBAL).getOrComputeIfAbsent(Cluster.class,
          key -> "geode".equals(System.getProperty("e2e.product"))
              ? new GeodeCluster("suite", GROUPS.subList(0, 2), GEODE_OPTIONS)
              : new DruzyCluster("suite", 3, GROUPS.stream().map(groups -> "--groups " + groups).toList()),
          Cluster.class);
    }
  }

  /** Hundreds of leftover regions would slow a debug build down. Geode is quicker if they stay. */
  @AfterEach
  void cleanUp() {
    disconnect();
    if (cluster instanceof DruzyCluster druzy) {
      ownRegions.forEach(druzy.management()::destroyIfPresent);
    }
  }

  void disconnect() {
    if (cache != null) {
      cache.close();
    }
  }

  /** For cases that go beyond Geode. */
  static DruzyCluster druzy() {
    return (DruzyCluster) cluster;
  }

  /** A name or key that no other test uses. */
  static String unique(String stem) {
    return stem + "-" + SERIAL.incrementAndGet();
  }

  /** The region of this type that tests share. Use unique keys in it. */
  static String sharedRegion(RegionShortcut type) {
    String name = type.name().toLowerCase(Locale.ROOT).replace('_', '-');
    if (!SHARED_REGIONS.contains(type)) {
      cluster.createRegion(new RegionSpec(name, type));
      SHARED_REGIONS.add(type);
    }
    return name;
  }

  String emptyRegion(RegionShortcut type) {
    return ownRegion(new RegionSpec(unique("region"), type, BUCKETS));
  }

  /** Creates a region for this test alone, and returns its path. */
  String ownRegion(RegionSpec spec) {
    cluster.createRegion(spec);
    ownRegions.push(spec.path());
    return spec.path();
  }

  static ClientCacheFactory directTo(Member server) {
    return new ClientCacheFactory().addPoolServer(Ports.HOST, server.ports().client());
  }

  /** Replaces the client with a new one, which has no entries, PDX types or routing metadata. */
  void connect(ClientCacheFactory factory) {
    disconnect();
    cache = factory.create();
  }

  Region<Object, Object> openShared(Scenario scenario) {
    return open(scenario, sharedRegion(scenario.type()));
  }

  Region<Object, Object> openEmpty(Scenario scenario) {
    return open(scenario, emptyRegion(scenario.type()));
  }

  Region<Object, Object> open(Scenario scenario, String name) {
    return open(scenario, name, cluster.clientFactory());
  }

  Region<Object, Object> open(Scenario scenario, String name, ClientCacheFactory factory) {
    connect(factory.setPoolPRSingleHopEnabled(scenario.singleHop()));
    Region<Object, Object> region = cache.createClientRegionFactory(scenario.client()).create(name);
    if (scenario.singleHop() && scenario.partitioned()) {
      // Left alone, the client fetches this in the background, after a short test has ended.
      routing().getClientPRMetadata((InternalRegion) region);
    }
    return region;
  }

  ClientMetadataService routing() {
    return ((InternalCache) cache).getClientMetadataService();
  }

  /** Drops what a caching client holds, so that the next operation depends on the server alone. */
  static Region<Object, Object> uncached(Region<Object, Object> region) {
    region.localClear();
    return region;
  }

  /** Sends the requests that the public API sends only inside a transaction. */
  static ServerRegionProxy requests(Region<Object, Object> region) {
    return ((InternalRegion) region).getServerProxy();
  }

  static void assertRefused(Class<? extends Throwable> cause, Executable request) {
    Throwable thrown = assertThrows(ServerOperationException.class, request);
    assertInstanceOf(cause, thrown.getCause(), () -> messages(thrown));
  }

  /** The text of an exception and of its causes. */
  static String messages(Throwable thrown) {
    return ExceptionUtils.getThrowableList(thrown).stream().map(Throwable::toString)
        .collect(Collectors.joining("\n"));
  }
}
