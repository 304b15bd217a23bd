package dev.druzy.e2e.bench;

import java.util.ArrayList;
import java.util.Collection;
import java.util.Date;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.stream.IntStream;
import org.apache.geode.cache.client.ClientCache;
import org.apache.geode.cache.query.Struct;
import org.apache.geode.pdx.PdxInstance;

/** The entries of the query benchmark, its queries, and their right answers. Every field follows from the id. */
final class Sales {
  static final int SCORES = 1_000;
  static final String SCAN = "SELECT s.id, s.amount FROM /sales s WHERE s.score = $1 AND s.status <> 'void'";
  static final String GROUPS = "SELECT s.shop, COUNT(*), SUM(s.quantity), AVG(s.amount) FROM /sales s GROUP BY s.shop";
  static final String LOOKUP = "SELECT * FROM /sales s WHERE s.account = $1";

  private static final int SHOPS = 40;
  private static final int ROWS_AN_ACCOUNT = 4;
  /** An average arrives as a Float. */
  private static final double TOLERANCE = 1e-6;

  private final int entries;
  private final List<List<Integer>> idsByScore = new ArrayList<>();
  private final long[] counts = new long[SHOPS];
  private final long[] quantities = new long[SHOPS];
  private final double[] amounts = new double[SHOPS];

  Sales(int entries) {
    this.entries = entries;
    IntStream.range(0, SCORES).forEach(score -> idsByScore.add(new ArrayList<>()));
    for (int id = 0; id < entries; id++) {
      if (!status(id).equals("void")) {
        idsByScore.get(score(id)).add(id);
      }
      counts[shop(id)]++;
      quantities[shop(id)] += quantity(id);
      amounts[shop(id)] += amount(id);
    }
  }

  PdxInstance entry(ClientCache cache, int id) {
    return cache.createPdxInstanceFactory("bench.Sale").writeInt("id", id).markIdentityField("id")
        .writeString("account", account(id % accounts())).writeString("shop", "shop-" + shop(id))
        .writeString("status", status(id)).writeInt("score", score(id)).writeInt("quantity", quantity(id))
        .writeDouble("amount", amount(id)).writeDate("placed", new Date(1_700_000_000_000L + id * 1_000L))
        .writeBoolean("gift", id % 9 == 0).writeString("note", "Delivery note for sale " + id).create();
  }

  int accounts() {
    return Math.max(1, entries / ROWS_AN_ACCOUNT);
  }

  static String account(int number) {
    return "account-" + number;
  }

  void checkScan(int score, Collection<?> rows) {
    List<List<Object>> expected = idsByScore.get(score).stream().map(id -> List.<Object>of(id, amount(id))).toList();
    require(rows.size() == expected.size() && new HashSet<>(expected).equals(
        new HashSet<>(rows.stream().map(row -> List.of(((Struct) row).getFieldValues())).toList())), SCAN, rows);
  }

  void checkGroups(Collection<?> rows) {
    Set<Integer> shops = new HashSet<>();
    for (Object row : rows) {
      Object[] fields = ((Struct) row).getFieldValues();
      int shop = Integer.parseInt(((String) fields[0]).substring("shop-".length()));
      double average = amounts[shop] / counts[shop];
      require(shops.add(shop) && ((Number) fields[1]).longValue() == counts[shop]
          && ((Number) fields[2]).longValue() == quantities[shop]
          && Math.abs(((Number) fields[3]).doubleValue() - average) <= average * TOLERANCE, GROUPS, row);
    }
    require(shops.size() == IntStream.range(0, SHOPS).filter(shop -> counts[shop] > 0).count(), GROUPS, rows);
  }

  void checkLookup(int account, Collection<?> rows) {
    List<Integer> ids = rows.stream().map(row -> (Integer) ((PdxInstance) row).getField("id")).sorted().toList();
    require(ids.equals(IntStream.iterate(account, id -> id < entries, id -> id + accounts()).boxed().toList()),
        LOOKUP, rows);
  }

  private static void require(boolean right, String query, Object answer) {
    if (!right) {
      throw new IllegalStateException("A wrong answer to " + query + ": " + answer);
    }
  }

  private static int score(int id) {
    return scatter(id, 1) % SCORES;
  }

  private static int shop(int id) {
    return scatter(id, 2) % SHOPS;
  }

  private static String status(int id) {
    return scatter(id, 3) % 20 == 0 ? "void" : "paid";
  }

  private static int quantity(int id) {
    return scatter(id, 4) % 12 + 1;
  }

  private static double amount(int id) {
    return scatter(id, 5) % 4_000 / 4.0;
  }

  /** So that no field follows the order of the keys, or another field. */
  private static int scatter(int id, int field) {
    long mixed = (id * 8L + field) * 0x9E3779B97F4A7C15L;
    return (int) ((mixed ^ mixed >>> 29) * 0x9E3779B97F4A7C15L >>> 33);
  }
}
