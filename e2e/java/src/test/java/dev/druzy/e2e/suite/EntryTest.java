package dev.druzy.e2e.suite;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertNull;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import java.util.List;
import org.apache.geode.cache.EntryExistsException;
import org.apache.geode.cache.Region;

/** Operations on one key. */
class EntryTest extends ClientSuite {
  private final String key = unique("key");

  @EveryScenario
  void putAndGet(Scenario scenario) {
    Region<Object, Object> region = openShared(scenario);
    assertNull(region.get(key));
    assertFalse(region.containsKeyOnServer(key));
    assertNull(region.put(key, "first"));
    assertEquals("first", uncached(region).get(key));
    assertTrue(region.containsKeyOnServer(key));
    // The old value comes from the client's own copy, never from the server.
    assertEquals(scenario.caching() ? "first" : null, region.put(key, "second"));
    assertEquals("second", uncached(region).get(key));
  }

  @EveryScenario
  void createChecksOnlyTheClientsCopy(Scenario scenario) {
    Region<Object, Object> region = openShared(scenario);
    region.create(key, "first");
    if (scenario.caching()) {
      assertThrows(EntryExistsException.class, () -> region.create(key, "refused"));
    }
    assertEquals("first", uncached(region).get(key));
    uncached(region).create(key, "second");
    assertEquals("second", uncached(region).get(key));
  }

  @EveryScenario
  void putIfAbsent(Scenario scenario) {
    Region<Object, Object> region = openShared(scenario);
    assertNull(region.putIfAbsent(key, "first"));
    assertEquals("first", uncached(region).putIfAbsent(key, "second"));
    assertEquals("first", uncached(region).get(key));
    region.destroy(key);
    assertNull(region.putIfAbsent(key, "third"));
    assertEquals("third", uncached(region).get(key));
  }

  @EveryScenario
  void replaceAnyValue(Scenario scenario) {
    Region<Object, Object> region = openShared(scenario);
    assertNull(region.replace(key, "refused"));
    assertFalse(region.containsKeyOnServer(key));
    region.put(key, "first");
    assertEquals("first", region.replace(key, "second"));
    assertEquals("second", uncached(region).replace(key, "third"));
    assertEquals("third", uncached(region).get(key));
  }

  @EveryScenario
  void replaceAnExpectedValue(Scenario scenario) {
    Region<Object, Object> region = openShared(scenario);
    assertFalse(region.replace(key, "first", "refused"));
    assertFalse(region.containsKeyOnServer(key));
    region.put(key, "first");
    assertFalse(uncached(region).replace(key, "other", "refused"));
    assertEquals("first", uncached(region).get(key));
    assertTrue(region.replace(key, "first", "second"));
    assertTrue(uncached(region).replace(key, "second", "third"));
    assertEquals("third", uncached(region).get(key));
  }

  @EveryScenario
  void removeAnyValue(Scenario scenario) {
    Region<Object, Object> region = openShared(scenario);
    assertNull(region.remove(key));
    region.put(key, "first");
    assertEquals(scenario.caching() ? "first" : null, region.remove(key));
    assertFalse(region.containsKeyOnServer(key));
    assertNull(uncached(region).get(key));
  }

  @EveryScenario
  void removeAnExpectedValue(Scenario scenario) {
    Region<Object, Object> region = openShared(scenario);
    assertFalse(region.remove(key, "first"));
    region.put(key, "first");
    assertFalse(uncached(region).remove(key, "other"));
    assertEquals("first", uncached(region).get(key));
    assertTrue(region.remove(key, "first"));
    assertFalse(region.containsKeyOnServer(key));
    assertFalse(region.remove(key, "first"));
  }

  @EveryScenario
  void destroy(Scenario scenario) {
    Region<Object, Object> region = openShared(scenario);
    region.put(key, "first");
    region.destroy(key);
    assertFalse(region.containsKeyOnServer(key));
    assertNull(uncached(region).get(key));
    assertNull(region.destroy(key), "a client may destroy a missing key");
    region.put(key, "second");
    assertEquals("second", uncached(region).get(key));
  }

  @EveryScenario
  void invalidateKeepsTheKey(Scenario scenario) {
    Region<Object, Object> region = openShared(scenario);
    region.put(key, "first");
    assertTrue(requests(region).containsValueForKey(key));
    region.invalidate(key);
    assertNull(uncached(region).get(key));
    assertTrue(region.containsKeyOnServer(key));
    assertFalse(requests(region).containsValueForKey(key));
    region.put(key, "second");
    assertEquals("second", uncached(region).get(key));
  }

  @EveryScenario
  void conditionsSeeAnInvalidEntryAsNull(Scenario scenario) {
    Region<Object, Object> region = openShared(scenario);
    region.put(key, "first");
    region.invalidate(key);
    assertFalse(uncached(region).replace(key, "first", "refused"));
    assertTrue(uncached(region).replace(key, null, "second"));
    assertEquals("second", uncached(region).get(key));
    assertFalse(uncached(region).replace(key, null, "refused"));

    region.put(key, "third");
    region.invalidate(key);
    assertNull(uncached(region).replace(key, "fourth"));
    assertEquals("fourth", uncached(region).get(key));

    region.invalidate(key);
    assertTrue(region.remove(key, null));
    assertFalse(region.containsKeyOnServer(key));
  }

  @EveryScenario
  void creatingWithNullMakesAnInvalidEntry(Scenario scenario) {
    Region<Object, Object> region = openShared(scenario);
    String other = unique("key");
    region.create(key, null);
    assertNull(region.putIfAbsent(other, null));
    for (String created : List.of(key, other)) {
      assertTrue(region.containsKeyOnServer(created));
      assertFalse(requests(region).containsValueForKey(created));
      assertNull(uncached(region).get(created));
    }
  }

  @EveryScenario
  void getEntry(Scenario scenario) {
    Region<Object, Object> region = openShared(scenario);
    assertNull(requests(region).getEntry(key));
    region.put(key, "first");
    Region.Entry<?, ?> entry = requests(region).getEntry(key);
    assertEquals(key, entry.getKey());
    assertEquals("first", entry.getValue());
    region.put(key, new byte[] {1, 2});
    assertArrayEquals(new byte[] {1, 2}, (byte[]) requests(region).getEntry(key).getValue());
    region.invalidate(key);
    assertNull(requests(region).getEntry(key).getValue());
    region.destroy(key);
    assertNull(requests(region).getEntry(key));
  }

  @EveryScenario
  void callbackArgumentsLeaveTheResultAlone(Scenario scenario) {
    Region<Object, Object> region = openShared(scenario);
    for (Object argument : List.of("text", 7, new byte[] {1}, new Domain.JavaOrder("a", 1),
        new Domain.PdxOrder("a", 1), new Domain.DataOrder("a", 1))) {
      region.create(key, "first", argument);
      assertEquals("first", uncached(region).get(key, argument));
      region.put(key, "second", argument);
      assertEquals("second", uncached(region).get(key, argument));
      region.invalidate(key, argument);
      assertFalse(requests(region).containsValueForKey(key));
      region.destroy(key, argument);
      assertFalse(region.containsKeyOnServer(key));
    }
  }
}
