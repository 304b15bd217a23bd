package dev.druzy.e2e.suite;

import static org.junit.jupiter.api.Assertions.assertEquals;

import dev.druzy.e2e.suite.Domain.JavaOrder;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import org.apache.geode.cache.InterestResultPolicy;
import org.apache.geode.cache.Region;
import org.apache.geode.cache.RegionDestroyedException;
import org.apache.geode.cache.RegionShortcut;
import org.apache.geode.cache.client.ClientRegionShortcut;
import org.junit.jupiter.api.Test;

/** Which keys a client is told about, and what it is given when it asks. */
class InterestTest extends SubscriberSuite {
  private static final String[] KEYS = {"a1", "a2", "b1", "ba1"};

  @BothRegionKinds
  void byKey(RegionShortcut type) {
    subscribe(type);
    region.registerInterest("a1");
    region.registerInterest("b1");
    putEach(1, KEYS);
    assertHeard("a1 create 1", "b1 create 1");

    region.unregisterInterest("a1");
    putEach(2, KEYS);
    assertHeard("b1 update 2");
  }

  @BothRegionKinds
  void byList(RegionShortcut type) {
    subscribe(type);
    region.registerInterestForKeys(List.of("a1", "a2", "b1"));
    putEach(1, KEYS);
    assertHeard("a1 create 1", "a2 create 1", "b1 create 1");

    region.unregisterInterest(List.of("a1", "b1"));
    putEach(2, KEYS);
    assertHeard("a2 update 2");
  }

  @BothRegionKinds
  void aRegularExpressionMustMatchTheWholeKey(RegionShortcut type) {
    subscribe(type);
    region.registerInterestRegex("a\\d");
    region.registerInterestRegex("[ab]1");
    putEach(1, KEYS);
    assertHeard("a1 create 1", "a2 create 1", "b1 create 1");

    region.unregisterInterestRegex("a\\d");
    putEach(2, KEYS);
    assertHeard("a1 update 2", "b1 update 2");
  }

  @BothRegionKinds
  void allKeysOfAnyClass(RegionShortcut type) {
    subscribe(type);
    region.registerInterestForAllKeys();
    write(theirs -> List.of("a1", 7L, new JavaOrder("north", 1)).forEach(key -> theirs.put(key, 1)));
    assertHeard("7 create 1", "JavaOrder[shop=north, number=1] create 1", "a1 create 1");

    region.unregisterInterestRegex(".*");
    putEach(2, KEYS);
    assertHeard();
  }

  @BothRegionKinds
  void eachResultPolicyForEachKindOfInterest(RegionShortcut type) {
    subscribe(type);
    putEach(1, KEYS);
    putEach(1, "a3", "a4");
    write(theirs -> {
      theirs.invalidate("a3");
      theirs.destroy("a4");
    });
    assertPolicies(policy -> region.registerInterest("a1", policy), entries("a1", 1));
    assertPolicies(policy -> region.registerInterest("a4", policy), entries());
    assertPolicies(policy -> region.registerInterestForKeys(List.of("a1", "a3", "a4", "b1", "absent"), policy),
        entries("a1", 1, "a3", null, "b1", 1));
    assertPolicies(policy -> region.registerInterestRegex("a.", policy), entries("a1", 1, "a2", 1, "a3", null));
    assertPolicies(policy -> region.registerInterestForAllKeys(policy),
        entries("a1", 1, "a2", 1, "a3", null, "b1", 1, "ba1", 1));
  }

  private void assertPolicies(Consumer<InterestResultPolicy> register, Map<Object, Object> expected) {
    region.localClear();
    register.accept(InterestResultPolicy.NONE);
    assertEquals(Map.of(), cached(), "NONE");

    register.accept(InterestResultPolicy.KEYS);
    Map<Object, Object> keys = entries();
    expected.keySet().forEach(key -> keys.put(key, null));
    assertEquals(keys, cached(), "KEYS");

    register.accept(InterestResultPolicy.KEYS_VALUES);
    assertEquals(expected, cached(), "KEYS_VALUES");
  }

  @BothRegionKinds
  void aLargeResultArrivesWhole(RegionShortcut type) {
    subscribe(type);
    Map<Object, Object> entries = orders(0, 1_500);
    write(theirs -> theirs.putAll(orders(0, 1_500)));
    region.registerInterestForAllKeys(InterestResultPolicy.KEYS);
    assertEquals(entries.keySet(), cached().keySet());
    region.registerInterestForAllKeys(InterestResultPolicy.KEYS_VALUES);
    assertEquals(entries, cached());
  }

  @BothRegionKinds
  void invalidationsInsteadOfValues(RegionShortcut type) {
    subscribe(type);
    putEach(1, KEYS);
    region.registerInterest("a1", InterestResultPolicy.KEYS_VALUES, false, false);
    region.registerInterestRegex("b.", InterestResultPolicy.KEYS_VALUES, false, false);
    region.registerInterest("a2");
    assertEquals(entries("a1", 1, "a2", 1, "b1", 1), cached());

    putEach(2, KEYS);
    assertHeard("a1 invalidate", "a2 update 2", "b1 invalidate");
    assertEquals(entries("a1", null, "a2", 2, "b1", null), cached());
    assertEquals(2, region.get("a1"));

    write(theirs -> theirs.destroy("a1"));
    assertHeard("a1 destroy");
  }

  @Test
  void interestIsInOneRegion() {
    String second = emptyRegion(RegionShortcut.REPLICATE);
    subscribe(RegionShortcut.PARTITION);
    Heard heardInSecond = new Heard();
    cache.createClientRegionFactory(ClientRegionShortcut.CACHING_PROXY).addCacheListener(heardInSecond).create(second)
        .registerInterest("b1");
    region.registerInterest("a1");
    other.write(second, theirs -> List.of(KEYS).forEach(key -> theirs.put(key, "second")));
    putEach("first", KEYS);
    assertHeard("a1 create first");
    assertEquals(List.of("b1 create second"), heardInSecond.take(1));
  }

  @Test
  void aRefusedInterestLeavesTheSubscriptionWorking() {
    subscribe(RegionShortcut.REPLICATE);
    region.registerInterest("a1");
    Region<Object, Object> missing = cache.createClientRegionFactory(ClientRegionShortcut.PROXY).create("missing");
    assertRefused(RegionDestroyedException.class, missing::registerInterestForAllKeys);
    putEach(1, KEYS);
    assertHeard("a1 create 1");
  }
}
