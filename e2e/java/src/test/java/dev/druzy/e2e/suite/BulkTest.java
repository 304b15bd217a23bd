package dev.druzy.e2e.suite;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.apache.geode.cache.Region;

/** putAll, getAll and removeAll, with size and keySet to check them by. */
class BulkTest extends ClientSuite {
  @EveryScenario
  void thousandsOfKeys(Scenario scenario) {
    Region<Object, Object> region = openEmpty(scenario);
    Map<Object, Object> entries = new HashMap<>();
    for (int number = 0; number < 3_000; number++) {
      entries.put(number % 2 == 0 ? "key-" + number : (Object) number, "value-" + number);
    }
    region.putAll(entries);
    assertEquals(entries.size(), region.sizeOnServer());
    assertEquals(entries.keySet(), region.keySetOnServer());
    assertEquals(entries, uncached(region).getAll(entries.keySet()));

    List<Object> removed = new ArrayList<>(entries.keySet()).subList(0, 2_000);
    region.removeAll(removed);
    removed.forEach(entries::remove);
    assertEquals(entries.size(), region.sizeOnServer());
    assertEquals(entries.keySet(), region.keySetOnServer());
    assertEquals(entries, uncached(region).getAll(entries.keySet()));
  }

  @EveryScenario
  void getAllGivesNullForMissingInvalidAndDestroyedEntries(Scenario scenario) {
    Region<Object, Object> region = openEmpty(scenario);
    region.putAll(Map.of("present", 1, "invalid", 2, "destroyed", 3));
    region.invalidate("invalid");
    region.destroy("destroyed");
    Map<Object, Object> found = uncached(region).getAll(List.of("missing", "invalid", "present", "destroyed"));
    Map<Object, Object> expected = new HashMap<>(Map.of("present", 1));
    List.of("missing", "invalid", "destroyed").forEach(key -> expected.put(key, null));
    assertEquals(expected, found);
    assertEquals(Set.of("present", "invalid"), region.keySetOnServer());
    assertEquals(2, region.sizeOnServer());
  }

  @EveryScenario
  void removeAllPassesOverMissingKeys(Scenario scenario) {
    Region<Object, Object> region = openShared(scenario);
    String kept = unique("key");
    String removed = unique("key");
    region.putAll(Map.of(kept, 1, removed, 2));
    region.removeAll(List.of(unique("missing"), removed, unique("missing")));
    assertFalse(region.containsKeyOnServer(removed));
    assertEquals(1, uncached(region).get(kept));
  }

  /** With single-hop, the parts of one putAll share an event id, and so must not be taken for retries. */
  @EveryScenario
  void oneBulkWriteAfterAnother(Scenario scenario) {
    Region<Object, Object> region = openShared(scenario);
    String stem = unique("key");
    for (int round = 0; round < 5; round++) {
      Map<Object, Object> entries = new HashMap<>();
      for (int number = 0; number < 40 - round * 9; number++) {
        entries.put(stem + "/" + number, round);
      }
      region.putAll(entries);
      assertEquals(entries, uncached(region).getAll(entries.keySet()));
      region.put(stem + "/0", "single-" + round);
      assertEquals("single-" + round, uncached(region).get(stem + "/0"));
    }
  }

  @EveryScenario
  void callbackArgumentsLeaveTheResultAlone(Scenario scenario) {
    Region<Object, Object> region = openShared(scenario);
    for (Object argument : List.of("text", new Domain.PdxOrder("a", 1), new Domain.DataOrder("a", 1))) {
      Map<Object, Object> entries = Map.of(unique("key"), 1, unique("key"), 2, unique("key"), 3);
      region.putAll(entries, argument);
      assertEquals(entries, uncached(region).getAll(entries.keySet(), argument));
      region.removeAll(entries.keySet(), argument);
      entries.keySet().forEach(key -> assertFalse(region.containsKeyOnServer(key)));
    }
  }
}
