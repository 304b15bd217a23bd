package dev.druzy.e2e.suite;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertInstanceOf;
import static org.junit.jupiter.api.Assertions.assertNull;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.druzy.e2e.cluster.RegionSpec;
import java.util.Set;
import org.apache.geode.cache.Region;
import org.apache.geode.cache.RegionDestroyedException;
import org.apache.geode.cache.RegionShortcut;
import org.apache.geode.cache.client.ClientRegionFactory;
import org.apache.geode.cache.client.ServerOperationException;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** Operations on a whole region. */
class RegionTest extends ClientSuite {
  @EveryScenario
  void subregionsHoldTheirOwnEntries(Scenario scenario) {
    String root = emptyRegion(RegionShortcut.REPLICATE);
    cluster.createRegion(new RegionSpec(root + "/orders", scenario.type(), BUCKETS));
    connect(cluster.clientFactory().setPoolPRSingleHopEnabled(scenario.singleHop()));
    ClientRegionFactory<Object, Object> factory = cache.createClientRegionFactory(scenario.client());
    Region<Object, Object> parent = factory.create(root);
    Region<Object, Object> child = factory.createSubregion(parent, "orders");
    assertTrue(child.isEmptyOnServer());
    assertEquals(Set.of(), child.keySetOnServer());

    parent.put("key", "parent");
    child.put("key", "child");
    child.put("other", "child");
    assertEquals("parent", uncached(parent).get("key"));
    assertEquals("child", uncached(child).get("key"));
    assertEquals(Set.of("key"), parent.keySetOnServer());
    assertEquals(Set.of("key", "other"), child.keySetOnServer());
  }

  @ParameterizedTest
  @MethodSource("dev.druzy.e2e.suite.Scenario#replicatedOnes")
  void clearAReplicatedRegion(Scenario scenario) {
    clear(scenario);
  }

  @BeyondGeode("Geode cannot clear a partitioned region")
  @ParameterizedTest
  @MethodSource("dev.druzy.e2e.suite.Scenario#partitionedOnes")
  void clearAPartitionedRegion(Scenario scenario) {
    clear(scenario);
  }

  private void clear(Scenario scenario) {
    Region<Object, Object> region = openEmpty(scenario);
    for (int key = 0; key < 30; key++) {
      region.put(key, "before");
    }
    region.invalidate(0);
    region.clear();
    assertEquals(0, region.sizeOnServer());
    assertEquals(Set.of(), region.keySetOnServer());
    assertNull(region.get(1));
    assertNull(region.putIfAbsent(1, "after"));
    assertEquals("after", region.get(1));
    assertEquals("after", uncached(region).get(1));
    assertEquals(1, region.sizeOnServer());
  }

  @EveryScenario
  void destroyRegion(Scenario scenario) {
    String name = emptyRegion(scenario.type());
    Region<Object, Object> region = open(scenario, name);
    region.put("key", "before");
    if (scenario.singleHop()) {
      region.destroyRegion();
    } else {
      region.destroyRegion("callback argument");
    }
    assertTrue(region.isDestroyed());

    Region<Object, Object> stale = cache.createClientRegionFactory(scenario.client()).create(name);
    Throwable thrown = assertThrows(ServerOperationException.class, () -> stale.get("key"));
    assertInstanceOf(RegionDestroyedException.class, thrown.getCause());

    cluster.createRegion(new RegionSpec(name, scenario.type(), BUCKETS));
    Region<Object, Object> recreated = open(scenario, name);
    assertNull(recreated.putIfAbsent("key", "after"));
    assertEquals("after", uncached(recreated).get("key"));
  }
}
