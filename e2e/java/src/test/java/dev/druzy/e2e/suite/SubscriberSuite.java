package dev.druzy.e2e.suite;

import static org.junit.jupiter.api.Assertions.assertEquals;

import dev.druzy.e2e.cluster.OtherClient;
import dev.druzy.e2e.suite.Domain.PdxOrder;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.apache.geode.cache.InterestResultPolicy;
import org.apache.geode.cache.Region;
import org.apache.geode.cache.RegionShortcut;
import org.apache.geode.cache.client.ClientCacheFactory;
import org.apache.geode.cache.client.ClientRegionShortcut;
import org.apache.geode.cache.query.CqAttributesFactory;
import org.apache.geode.cache.query.CqQuery;
import org.apache.geode.cache.query.QueryException;
import org.junit.jupiter.api.extension.BeforeAllCallback;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.extension.ExtensionContext;

/** For tests in which this JVM's client subscribes to one region, and another client writes to it. */
@ExtendWith(SubscriberSuite.StartOtherClient.class)
abstract class SubscriberSuite extends ClientSuite {
  static OtherClient other;

  String name;
  Region<Object, Object> region;
  Heard heard;
  private int sentinelsUsed;

  static final class StartOtherClient implements BeforeAllCallback {
    @Override
    public void beforeAll(ExtensionContext context) {
      other = context.getRoot().getStore(ExtensionContext.Namespace.GLOBAL)
          .getOrComputeIfAbsent(OtherClient.class, key -> new OtherClient(cluster), OtherClient.class);
    }
  }

  /** To a new, empty region, through a caching client. */
  void subscribe(RegionShortcut type) {
    name = emptyRegion(type);
    subscribe(cluster.clientFactory(), ClientRegionShortcut.CACHING_PROXY);
  }

  /** A new client of the region that {@link #name} names. */
  void subscribe(ClientCacheFactory factory, ClientRegionShortcut shortcut) {
    connect(factory.setPoolSubscriptionEnabled(true));
    heard = new Heard();
    region = cache.createClientRegionFactory(shortcut).addCacheListener(heard).create(name);
  }

  void write(OtherClient.Writes writes) {
    other.write(name, writes);
  }

  void putEach(Object value, String... keys) {
    write(theirs -> List.of(keys).forEach(key -> theirs.put(key, value)));
  }

  void putOrders(int number, String... keys) {
    write(theirs -> List.of(keys).forEach(key -> theirs.put(key, order(number))));
  }

  /**
   * Returns once every event so far has arrived. Only one bucket's events have an order, so a sentinel goes through
   * each: consecutive Integers fall into consecutive buckets.
   */
  void catchUp() {
    List<Integer> keys = IntStream.range(sentinelsUsed, sentinelsUsed + BUCKETS).boxed().toList();
    sentinelsUsed += BUCKETS;
    region.registerInterestForKeys(List.copyOf(keys), InterestResultPolicy.NONE);
    write(theirs -> theirs.putAll(keys.stream().collect(Collectors.toMap(key -> key, key -> order(-1)))));
    heard.awaitSentinels(keys);
  }

  /** The region's listener has heard exactly this since the last call. */
  void assertHeard(String... lines) {
    assertHeard(heard, lines);
  }

  void assertHeard(Heard listener, String... lines) {
    catchUp();
    assertEquals(List.of(lines), listener.take());
  }

  /** What the client holds, without the sentinels. An invalid entry has null. */
  Map<Object, Object> cached() {
    Map<Object, Object> entries = new HashMap<>();
    region.entrySet().stream().filter(entry -> !(entry.getKey() instanceof Integer))
        .forEach(entry -> entries.put(entry.getKey(), entry.getValue()));
    return entries;
  }

  /** Keys and values in turn. Unlike Map.of, it takes null. */
  static Map<Object, Object> entries(Object... pairs) {
    Map<Object, Object> entries = new HashMap<>();
    for (int index = 0; index < pairs.length; index += 2) {
      entries.put(pairs[index], pairs[index + 1]);
    }
    return entries;
  }

  /** Reads "PdxOrder north 7" in a line. */
  static PdxOrder order(int number) {
    return new PdxOrder("north", number);
  }

  /** From "key-FIRST" up to, and without, "key-END". */
  static Map<Object, Object> orders(int first, int end) {
    return IntStream.range(first, end).boxed().collect(Collectors.toMap(number -> "key-" + number, n -> order(n)));
  }

  /** Not yet executed. The values are called "o". */
  CqQuery newQuery(String queryName, String condition, Heard listener, boolean durable) throws QueryException {
    CqAttributesFactory attributes = new CqAttributesFactory();
    attributes.addCqListener(listener);
    return cache.getQueryService()
        .newCq(queryName, "SELECT * FROM /" + name + " o WHERE " + condition, attributes.create(), durable);
  }
}
