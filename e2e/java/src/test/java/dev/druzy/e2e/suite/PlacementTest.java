package dev.druzy.e2e.suite;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertInstanceOf;
import static org.junit.jupiter.api.Assertions.assertNull;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.druzy.e2e.cluster.Await;
import dev.druzy.e2e.cluster.DruzyCluster;
import dev.druzy.e2e.cluster.Member;
import dev.druzy.e2e.cluster.RegionSpec;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.stream.IntStream;
import org.apache.geode.cache.LowMemoryException;
import org.apache.geode.cache.PartitionedRegionStorageException;
import org.apache.geode.cache.Region;
import org.apache.geode.cache.RegionShortcut;
import org.apache.geode.cache.client.ClientRegionShortcut;
import org.apache.geode.cache.client.ServerOperationException;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Which servers hold an entry, as their own metrics tell. The cluster has three zones and an accessor. */
@BeyondGeode("Geode needs Java classes in its servers for these, or sets them for each member, or behaves otherwise")
class PlacementTest extends ClientSuite {
  private static DruzyCluster zoned;
  private static List<Member> stores;
  private static Member accessor;

  @BeforeAll
  static void startCluster() {
    zoned = new DruzyCluster("placement", 1,
        List.of("--redundancy-zone a", "--redundancy-zone b", "--redundancy-zone c", "--accessor"));
    stores = zoned.servers().subList(0, 3);
    accessor = zoned.servers().get(3);
  }

  @AfterAll
  static void stopCluster() {
    if (zoned != null) {
      zoned.close();
    }
  }

  @Test
  void aPdxFieldKeepsOrdersWithTheirCustomerEvenWhenItMoves() {
    connect(zoned.clientFactory());
    Region<Object, Object> customers = create(new RegionSpec("customers", RegionShortcut.PARTITION));
    Region<Object, Object> orders = create(new RegionSpec("orders", RegionShortcut.PARTITION)
        .with("partition.colocatedWith", "customers")
        .with("partition.resolver", Map.of("type", "PdxField", "field", "shop")));
    List<Domain.PdxOrder> keys = IntStream.range(0, 30).mapToObj(number -> new Domain.PdxOrder("c7", number)).toList();
    customers.put("c7", "name");
    keys.forEach(key -> orders.put(key, key.toString()));
    Member home = stores.get(entriesByServer(customers).indexOf(1L));
    assertEquals(keys.size(), entries(home, orders));

    Member next = stores.get((stores.indexOf(home) + 1) % stores.size());
    zoned.management().run(
        Map.of("kind", "moveBucket", "region", "customers", "key", "c7", "from", home.name(), "to", next.name()));
    Await.until("the orders have followed their customer",
        () -> entries(next, customers) == 1 && entries(next, orders) == keys.size());
    keys.forEach(key -> assertEquals(key.toString(), orders.get(key)));

    Object shopless = cache.createPdxInstanceFactory("Shopless").writeInt("number", 1).create();
    assertRefused(IllegalArgumentException.class, () -> orders.put(shopless, 1));
    assertRefused(IllegalArgumentException.class, () -> orders.put("c7", 1));
  }

  @Test
  void fixedPartitionsStayOnTheirZonesAndServers() {
    connect(zoned.clientFactory());
    Region<Object, Object> region = create(new RegionSpec("fixed", RegionShortcut.PARTITION)
        .with("partition.fixedPartitions", List.of(
            Map.of("name", "europe", "prefixes", List.of("de-", "fr-"), "numBuckets", 5, "zones", List.of("b")),
            Map.of("name", "audit", "values", List.of("audit", "7"), "servers", List.of(stores.get(2).name())))));
    Map<Object, Object> entries = new HashMap<>(Map.of("audit", 1, 7, 2));
    IntStream.range(0, 20).forEach(number -> entries.put((number < 10 ? "de-" : "fr-") + number, number));
    region.putAll(entries);
    assertEquals(List.of(0L, 20L, 2L), entriesByServer(region));
    entries.forEach((key, value) -> assertEquals(value, region.get(key)));
    assertRefused(IllegalArgumentException.class, () -> region.put("us-1", 1));
  }

  @EveryRegionType
  void anAccessorServesEverythingAndStoresNothing(RegionShortcut type) {
    connect(directTo(accessor).setPoolPRSingleHopEnabled(false));
    Region<Object, Object> region = create(new RegionSpec(unique("accessed"), type, BUCKETS));
    for (int key = 0; key < 20; key++) {
      assertNull(region.putIfAbsent(key, "value"));
      assertEquals("value", region.get(key));
    }
    assertEquals(20, region.sizeOnServer());
    assertEquals(20, entriesByServer(region).stream().mapToLong(Long::longValue).sum());
    assertEquals(0, DruzyCluster.metric(accessor, "druzy_buckets"));
    assertEquals(0, DruzyCluster.metric(accessor, "druzy_region_bytes"));
  }

  @ParameterizedTest
  @ValueSource(strings = {"DISTRIBUTED_ACK", "DISTRIBUTED_NO_ACK", "GLOBAL"})
  void inEveryScopeAWriteReturnsOnceEveryServerHasIt(String scope) {
    RegionSpec spec = new RegionSpec(unique("scoped"), RegionShortcut.REPLICATE).with("scope", scope);
    zoned.createRegion(spec);
    zoned.awaitRedundancy();
    Member primary = stores.stream().filter(server -> DruzyCluster.metric(server, "druzy_buckets",
        "region=" + spec.path(), "role=primary") == 1).findFirst().orElseThrow();
    Member backup = stores.stream().filter(server -> server != primary).findFirst().orElseThrow();
    Region<Object, Object> written = open(Scenario.proxy(spec.type()), spec.path(), directTo(primary));
    written.put("key", "first");

    backup.freeze();
    CompletableFuture<Void> write = CompletableFuture.runAsync(() -> written.put("key", "second"));
    try {
      Await.sleep(Duration.ofMillis(500));
      // On a slow machine, the frozen server may have been given up by now.
      assertTrue(!write.isDone() || zoned.management().state(backup).equals("down"), "it did not wait for " + backup);
    } finally {
      backup.thaw();
    }
    write.join();
    zoned.awaitRedundancy();

    for (Member server : stores) {
      Region<Object, Object> region = open(Scenario.proxy(spec.type()), spec.path(), directTo(server));
      // A backup forwards a read until it hears that the write is committed.
      Await.until(server + " reads its own copy", () -> {
        long forwarded = zoned.total("druzy_requests_forwarded_total");
        assertEquals("second", region.get("key"));
        return forwarded == zoned.total("druzy_requests_forwarded_total");
      });
    }
  }

  @Test
  void pastLocalMaxMemoryOnlyPutsAreRefused() {
    connect(zoned.clientFactory());
    Region<Object, Object> region =
        create(new RegionSpec("capped", RegionShortcut.PARTITION, 1).with("partition.localMaxMemory", "1Mi"));
    region.put("small", "kept");
    region.put("large", new byte[2 << 20]);
    Await.until("puts are refused", () -> !accepts(region, LowMemoryException.class));
    assertEquals("kept", region.get("small"));
    region.destroy("large");
    Await.until("puts are accepted again", () -> accepts(region, LowMemoryException.class));
  }

  @Test
  void belowMinCopiesOnlyWritesAreRefused() {
    try (DruzyCluster pair = new DruzyCluster("min-copies", 1, 2)) {
      RegionSpec spec = new RegionSpec("guarded", RegionShortcut.PARTITION_REDUNDANT, BUCKETS);
      pair.createRegion(spec.with("partition.minCopies", 2));
      pair.awaitRedundancy();
      Region<Object, Object> region = open(Scenario.proxy(spec.type()), spec.path(), pair.clientFactory());
      region.put("key", "kept");

      Member server = pair.servers().get(0);
      server.kill();
      pair.management().awaitDown(server);
      assertEquals("kept", region.get("key"));
      assertRefused(PartitionedRegionStorageException.class, () -> region.put("key", "refused"));
      assertRefused(PartitionedRegionStorageException.class, () -> region.destroy("key"));
      assertEquals("kept", region.get("key"));

      pair.restart(server);
      assertTrue(region.replace("key", "kept", "accepted"));
    }
  }

  private static boolean accepts(Region<Object, Object> region, Class<? extends Throwable> refusal) {
    try {
      region.put("probe", 1);
      return true;
    } catch (ServerOperationException e) {
      assertInstanceOf(refusal, e.getCause());
      return false;
    }
  }

  private Region<Object, Object> create(RegionSpec spec) {
    zoned.createRegion(spec);
    return cache.createClientRegionFactory(ClientRegionShortcut.PROXY).create(spec.path());
  }

  private static List<Long> entriesByServer(Region<Object, Object> region) {
    return stores.stream().map(server -> entries(server, region)).toList();
  }

  private static long entries(Member server, Region<Object, Object> region) {
    return DruzyCluster.metric(server, "druzy_region_entries", "region=" + region.getName());
  }
}
