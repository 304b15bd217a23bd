package dev.druzy.e2e.corpus;

import java.math.BigDecimal;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Date;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import org.apache.geode.cache.client.ClientCache;
import org.apache.geode.pdx.PdxInstance;

/** PDX values with a field of every kind. Fractions are quarters, so that a sum is the same in any order. */
final class Orders {
  static final int COUNT = 20;

  private static final List<String> STATUSES = List.of("open", "paid", "shipped", "open", "returned");
  private static final List<String> CITIES = List.of("Oslo", "Lima", "Osaka", "Lyon");
  private static final List<String> TAGS = List.of("bulk", "fragile", "rush", "cold");
  private static final List<String> NOTES = List.of("Leave at door", "ring twice", "", "50% off", "  padded ", "a_b");
  private static final Instant FIRST_DAY = Instant.parse("2024-01-01T00:00:00Z");

  public enum Channel { WEB, STORE, PHONE }

  private Orders() {}

  static String key(int id) {
    return "o%02d".formatted(id);
  }

  static PdxInstance order(ClientCache cache, int id) {
    return cache.createPdxInstanceFactory("shop.Order")
        .writeInt("id", id).markIdentityField("id")
        .writeString("ref", key(id))
        .writeInt("customerId", id * 3 % 7 + 1)
        .writeString("status", STATUSES.get(id % 5))
        .writeDouble("total", id * 37 % 23 * 10.25)
        .writeInt("quantity", id % 6)
        .writeFloat("weight", id % 8 * 0.5f)
        .writeLong("serial", 5_000_000_000L + id * 7 % 20)
        .writeShort("priority", (short) (id % 3))
        .writeByte("shelf", (byte) (id % 4 - 1))
        .writeChar("grade", (char) ('A' + id % 3))
        .writeBoolean("gift", id % 4 == 0)
        .writeDate("placed", Date.from(FIRST_DAY.plus(Duration.ofHours((id - 1) * 228L))))
        .writeString("note", id % 7 == 0 ? null : NOTES.get(id % 6))
        .writeObject("discount", id % 3 == 0 ? null : (Object) (id % 4 * 5))
        .writeObject("fee", BigDecimal.valueOf(id % 5 * 125, 2))
        .writeObject("channel", channel(cache, Channel.values()[id % 3].name()))
        .writeObject("address", id % 9 == 0 ? null : address(cache, id % 4))
        .writeObject("items", new ArrayList<>(IntStream.range(0, id % 4).mapToObj(n -> item(cache, id + n)).toList()))
        .writeObject("tags", new ArrayList<>(IntStream.range(0, id % 3).mapToObj(n -> TAGS.get((id + n) % 4)).toList()))
        .writeObject("zones", new HashSet<>(List.of(id % 2, id % 5)))
        .writeIntArray("codes", new int[] {id, id % 3, 7})
        .writeStringArray("aliases", new String[] {"x" + id % 2, "y" + id % 5})
        .writeObject("stock", stock(id))
        .writeObject("extras", new HashMap<>(Map.of("wrap", id % 2 == 0 ? "red" : "blue", "card", "c" + id % 4)))
        .create();
  }

  static PdxInstance channel(ClientCache cache, String name) {
    return cache.createPdxEnum(Channel.class.getName(), name, Channel.valueOf(name).ordinal());
  }

  /** Has no identity field. */
  static PdxInstance address(ClientCache cache, int number) {
    return cache.createPdxInstanceFactory("shop.Address")
        .writeString("city", CITIES.get(number)).writeInt("zip", 1000 + number * 100).create();
  }

  static PdxInstance item(ClientCache cache, int number) {
    return cache.createPdxInstanceFactory("shop.Item").writeString("sku", "s" + number % 6).markIdentityField("sku")
        .writeInt("units", number % 6 % 4 + 1).writeDouble("price", number % 6 * 2.5).create();
  }

  private static Map<String, Integer> stock(int id) {
    Map<String, Integer> stock = new HashMap<>();
    if (id % 5 != 0) {
      stock.put("north", id % 4);
    }
    if (id % 2 == 0) {
      stock.put("south", id);
    }
    if (id % 6 == 1) {
      stock.put("east", id == 7 ? null : (Integer) 9);
    }
    return stock;
  }
}
