package dev.druzy.e2e.suite;

import static dev.druzy.e2e.corpus.Oql.rows;
import static org.junit.jupiter.api.Assertions.assertEquals;

import dev.druzy.e2e.cluster.RegionSpec;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.apache.geode.cache.RegionShortcut;
import org.apache.geode.cache.client.ClientRegionShortcut;
import org.junit.jupiter.api.Test;

/** Joins of regions that are held in different ways. The corpus joins regions of one kind. */
@BeyondGeode("Geode joins a partitioned region only inside a function")
class QueryJoinTest extends ClientSuite {
  private static final int SHOPS = 10;
  private static final int ORDERS = 60;
  private static final Map<String, String> BY_PREFIX = Map.of("type", "StringPrefix");

  @Test
  void colocatedRegions() {
    RegionSpec shops = spec("shops", RegionShortcut.PARTITION_REDUNDANT).with("partition.resolver", BY_PREFIX);
    assertJoins(shops, spec("orders", RegionShortcut.PARTITION_REDUNDANT).with("partition.resolver", BY_PREFIX)
        .with("partition.colocatedWith", shops.path()));
  }

  @Test
  void partitionedWithReplicated() {
    assertJoins(spec("shops", RegionShortcut.REPLICATE), spec("orders", RegionShortcut.PARTITION_REDUNDANT));
  }

  @Test
  void replicatedWithPartitioned() {
    assertJoins(spec("shops", RegionShortcut.PARTITION), spec("orders", RegionShortcut.REPLICATE));
  }

  private static RegionSpec spec(String name, RegionShortcut type) {
    return new RegionSpec(unique(name), type, BUCKETS);
  }

  private void assertJoins(RegionSpec shops, RegionSpec orders) {
    connect(cluster.clientFactory());
    fill(shops, SHOPS);
    fill(orders, ORDERS);
    String from = " FROM /" + shops.path() + " s, /" + orders.path() + " o WHERE s.shop = o.shop";
    assertEquals(IntStream.range(0, ORDERS).mapToObj(order -> List.of(order % SHOPS, order)).toList(),
        rows(cache, "SELECT s.number, o.number" + from + " ORDER BY o.number"));
    assertEquals(IntStream.range(0, SHOPS).mapToObj(shop -> List.of(shop, ORDERS / SHOPS)).toList(),
        rows(cache, "SELECT s.number, COUNT(*)" + from + " GROUP BY s.number ORDER BY s.number"));
    assertEquals(List.of(53, 43),
        rows(cache, "SELECT o.number" + from + " AND s.number = 3 ORDER BY o.number DESC LIMIT 2"));
  }

  private void fill(RegionSpec spec, int count) {
    cache.createClientRegionFactory(ClientRegionShortcut.PROXY).create(ownRegion(spec))
        .putAll(IntStream.range(0, count).boxed().collect(Collectors.toMap(
            number -> "shop" + number % SHOPS + "|" + number,
            number -> new Domain.PdxOrder("shop" + number % SHOPS, number))));
  }
}
