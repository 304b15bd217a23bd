package dev.druzy.e2e.suite;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertInstanceOf;
import static org.junit.jupiter.api.Assertions.assertNull;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import org.apache.geode.cache.Region;
import org.apache.geode.cache.RegionDestroyedException;
import org.apache.geode.cache.RegionShortcut;
import org.apache.geode.cache.client.ClientRegionShortcut;
import org.apache.geode.cache.client.ServerOperationException;
import org.junit.jupiter.api.Named;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** Refusals arrive as the exceptions that applications already catch. */
class ErrorTest extends ClientSuite {
  static List<Named<Consumer<Region<Object, Object>>>> operations() {
    return List.of(
        Named.of("get", region -> region.get("key")),
        Named.of("put", region -> region.put("key", 1)),
        Named.of("create", region -> region.create("key", 1)),
        Named.of("putIfAbsent", region -> region.putIfAbsent("key", 1)),
        Named.of("replace", region -> region.replace("key", 1)),
        Named.of("replace expected", region -> region.replace("key", 1, 2)),
        Named.of("remove expected", region -> region.remove("key", 1)),
        Named.of("destroy", region -> region.destroy("key")),
        Named.of("invalidate", region -> region.invalidate("key")),
        Named.of("containsKey", region -> region.containsKeyOnServer("key")),
        Named.of("getEntry", region -> requests(region).getEntry("key")),
        Named.of("size", Region::sizeOnServer),
        Named.of("keySet", Region::keySetOnServer),
        Named.of("clear", Region::clear),
        Named.of("destroyRegion", Region::destroyRegion),
        Named.of("putAll", region -> region.putAll(Map.of("key", 1))),
        Named.of("getAll", region -> region.getAll(List.of("key"))),
        Named.of("removeAll", region -> region.removeAll(List.of("key"))));
  }

  @ParameterizedTest
  @MethodSource("operations")
  void aMissingRegion(Consumer<Region<Object, Object>> operation) {
    Region<Object, Object> present = openShared(Scenario.proxy(RegionShortcut.REPLICATE));
    Region<Object, Object> missing = cache.createClientRegionFactory(ClientRegionShortcut.PROXY).create("missing");
    Throwable thrown = assertThrows(ServerOperationException.class, () -> operation.accept(missing));
    RegionDestroyedException cause = assertInstanceOf(RegionDestroyedException.class, thrown.getCause());
    assertEquals("/missing", cause.getRegionFullPath());
    assertTrue(cause.getMessage().contains("/missing"), cause.getMessage());
    assertNull(present.get(unique("key")), "the connection still works");
  }

  @EveryScenario
  void creatingNullOverAValue(Scenario scenario) {
    Region<Object, Object> region = openShared(scenario);
    String key = unique("key");
    region.put(key, "kept");
    assertThrows(ServerOperationException.class, () -> uncached(region).create(key, null));
    assertEquals("kept", uncached(region).get(key));
  }

  @EveryRegionType
  void invalidatingAMissingKey(RegionShortcut type) {
    Region<Object, Object> region = openShared(Scenario.proxy(type));
    String key = unique("key");
    region.invalidate(key);
    assertFalse(region.containsKeyOnServer(key));
  }
}
