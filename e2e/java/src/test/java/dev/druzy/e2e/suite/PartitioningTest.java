package dev.druzy.e2e.suite;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertInstanceOf;
import static org.junit.jupiter.api.Assertions.assertNotNull;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.druzy.e2e.cluster.RegionSpec;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.stream.IntStream;
import org.apache.geode.cache.Operation;
import org.apache.geode.cache.Region;
import org.apache.geode.cache.RegionShortcut;
import org.apache.geode.cache.client.ClientRegionShortcut;
import org.apache.geode.cache.client.ServerOperationException;
import org.apache.geode.cache.util.StringPrefixPartitionResolver;
import org.apache.geode.distributed.internal.ServerLocation;
import org.apache.geode.internal.cache.InternalRegion;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.function.Executable;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Colocated regions, and routing by the prefix of a key. */
class PartitioningTest extends ClientSuite {
  private static final int CUSTOMERS = 40;
  private static final Map<String, String> BY_PREFIX = Map.of("type", "StringPrefix");

  @ParameterizedTest
  @EnumSource(names = {"PARTITION", "PARTITION_REDUNDANT"})
  void ordersLiveWithTheirCustomer(RegionShortcut type) {
    Region<Object, Object> customers = open(Scenario.proxy(type), emptyRegion(type));
    Region<Object, Object> orders = openAlso(colocatedWith(customers, type));
    Set<ServerLocation> primaries = new HashSet<>();
    for (int number = 0; number < CUSTOMERS; number++) {
      String customer = "customer-" + number;
      customers.put(customer, "name");
      orders.putAll(Map.of(customer + "|first", 1, customer + "|second|part", 2));
      ServerLocation primary = primary(customers, customer);
      primaries.add(primary);
      assertEquals(primary, primary(orders, customer + "|first"));
      assertEquals(primary, primary(orders, customer + "|second|part"));
      assertEquals(2, orders.get(customer + "|second|part"));
    }
    assertEquals(cluster.servers().size(), primaries.size());
    assertEquals(CUSTOMERS, customers.sizeOnServer());
    assertEquals(2 * CUSTOMERS, orders.sizeOnServer());
  }

  @Test
  void colocatedRegionsKeepTheirOwnEntries() {
    RegionShortcut type = RegionShortcut.PARTITION_REDUNDANT;
    Region<Object, Object> customers = open(Scenario.proxy(type), emptyRegion(type));
    Region<Object, Object> orders = openAlso(colocatedWith(customers, type));
    customers.put("same|key", "customer");
    orders.put("same|key", "order");
    assertEquals("customer", customers.get("same|key"));

    Throwable thrown = assertThrows(ServerOperationException.class, customers::destroyRegion);
    assertInstanceOf(IllegalStateException.class, thrown.getCause());
    assertTrue(messages(thrown).contains(orders.getName()), messages(thrown));
    assertEquals("order", orders.get("same|key"));
    orders.destroyRegion();
    assertEquals("customer", open(Scenario.proxy(type), customers.getName()).get("same|key"));
  }

  @Test
  void colocationNeedsEqualSettings() {
    RegionShortcut type = RegionShortcut.PARTITION;
    Region<Object, Object> customers = open(Scenario.proxy(type), emptyRegion(type));
    for (RegionSpec mismatched : List.of(colocatedWith(customers, RegionShortcut.PARTITION_REDUNDANT),
        colocatedWith(customers, type).with("partition.totalNumBuckets", BUCKETS + 1))) {
      Throwable thrown = assertThrows(IllegalStateException.class, () -> cluster.createRegion(mismatched));
      assertTrue(messages(thrown).toLowerCase(Locale.ROOT).contains("colocated"), messages(thrown));
    }
  }

  /** A server that has to forward a request says so in its reply, and the client then fetches the routes again. */
  @Test
  void prefixedKeysAreSingleHop() {
    Region<Object, Object> region = openPrefixed(true);
    assertInstanceOf(StringPrefixPartitionResolver.class,
        routing().getClientPartitionAdvisor(region.getFullPath()).getPartitionResolver());
    usePrefixedKeys(region);
    assertEquals(0, routing().getTotalRefreshTaskCount_TEST_ONLY());
  }

  @BeyondGeode("Geode has no such metric")
  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void prefixedKeysAreForwardedOnlyWithoutSingleHop(boolean singleHop) {
    Region<Object, Object> region = openPrefixed(singleHop);
    long before = druzy().total("druzy_requests_forwarded_total");
    int requests = usePrefixedKeys(region);
    double share = (double) (druzy().total("druzy_requests_forwarded_total") - before) / requests;
    assertTrue(singleHop ? share < 0.01 : share > 0.3, "forwarded share " + share);
  }

  @Test
  void theServerRefusesAKeyWithNoBar() {
    Region<Object, Object> region = openPrefixed(false);
    for (Executable request : List.<Executable>of(() -> region.put("no bar", 1), () -> region.get("no bar"))) {
      assertRefused(IllegalArgumentException.class, request);
    }
    assertEquals(0, region.sizeOnServer());
  }

  @Test
  void aSingleHopClientRefusesAKeyWithNoBarByItself() {
    Region<Object, Object> region = openPrefixed(true);
    assertThrows(IllegalArgumentException.class, () -> region.put("no bar", 1));
    assertEquals(0, region.sizeOnServer());
  }

  private static int usePrefixedKeys(Region<Object, Object> region) {
    List<String> keys = new ArrayList<>(List.of("|no prefix", "no suffix|", "cl\u00e9 \ud83d\udc8e|1", "a|b|c"));
    IntStream.range(0, 200).forEach(number -> keys.add("customer-" + number / 2 + "|" + number));
    for (String key : keys) {
      region.put(key, key);
      assertEquals(key, region.get(key));
    }
    return 2 * keys.size();
  }

  private Region<Object, Object> openPrefixed(boolean singleHop) {
    RegionShortcut type = RegionShortcut.PARTITION_REDUNDANT;
    RegionSpec spec = new RegionSpec(unique("prefixed"), type, BUCKETS).with("partition.resolver", BY_PREFIX);
    return open(new Scenario(type, ClientRegionShortcut.PROXY, singleHop), ownRegion(spec));
  }

  private static RegionSpec colocatedWith(Region<Object, Object> parent, RegionShortcut type) {
    return new RegionSpec(unique("orders"), type, BUCKETS).with("partition.colocatedWith", parent.getName())
        .with("partition.resolver", BY_PREFIX);
  }

  private Region<Object, Object> openAlso(RegionSpec spec) {
    Region<Object, Object> region = cache.createClientRegionFactory(ClientRegionShortcut.PROXY).create(ownRegion(spec));
    routing().getClientPRMetadata((InternalRegion) region);
    return region;
  }

  private ServerLocation primary(Region<Object, Object> region, Object key) {
    ServerLocation primary = routing().getBucketServerLocation(region, Operation.UPDATE, key, null, null);
    assertNotNull(primary, "the route to " + key);
    return primary;
  }
}
