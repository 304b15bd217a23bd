package dev.druzy.e2e.cluster;

import com.fasterxml.jackson.databind.JsonNode;
import org.apache.geode.cache.EvictionAction;
import org.apache.geode.cache.EvictionAttributes;
import org.apache.geode.cache.ExpirationAction;
import org.apache.geode.cache.ExpirationAttributes;
import org.apache.geode.cache.RegionFactory;
import org.apache.geode.cache.util.ObjectSizer;

/** A Region resource's eviction and expiration, in Geode's terms. */
final class GeodeLifetimes {
  private GeodeLifetimes() {}

  static EvictionAttributes eviction(JsonNode eviction, boolean typeOverflows) {
    boolean overflows = typeOverflows || eviction.path("action").asText().equals("OverflowToDisk");
    EvictionAction action = overflows ? EvictionAction.OVERFLOW_TO_DISK : EvictionAction.LOCAL_DESTROY;
    JsonNode maximum = eviction.path("maximum");
    return switch (eviction.path("algorithm").asText()) {
      case "EntryCount" -> EvictionAttributes.createLRUEntryAttributes(maximum.asInt(), action);
      case "MemorySize" ->
          EvictionAttributes.createLRUMemoryAttributes(number(maximum, "Mi"), ObjectSizer.DEFAULT, action);
      default -> throw new IllegalArgumentException("Not set up for Geode: " + eviction);
    };
  }

  static void setExpiration(RegionFactory<?, ?> factory, JsonNode expiration) {
    factory.setStatisticsEnabled(true);
    expiration.fields().forEachRemaining(field -> {
      JsonNode expiry = field.getValue();
      if (expiry.has("timeoutField")) {
        throw new IllegalArgumentException("Not set up for Geode: " + field);
      }
      ExpirationAttributes attributes = new ExpirationAttributes(number(expiry.path("timeout"), "s"),
          expiry.path("action").asText().equals("Destroy") ? ExpirationAction.DESTROY : ExpirationAction.INVALIDATE);
      switch (field.getKey()) {
        case "entryTimeToLive" -> factory.setEntryTimeToLive(attributes);
        case "entryIdleTime" -> factory.setEntryIdleTimeout(attributes);
        case "regionTimeToLive" -> factory.setRegionTimeToLive(attributes);
        case "regionIdleTime" -> factory.setRegionIdleTimeout(attributes);
        default -> throw new IllegalArgumentException("Not set up for Geode: " + field);
      }
    });
  }

  /** Geode takes each quantity in one unit. Any other fails to parse. */
  static int number(JsonNode quantity, String unit) {
    return Integer.parseInt(quantity.asText().replaceFirst(unit + "$", ""));
  }
}
