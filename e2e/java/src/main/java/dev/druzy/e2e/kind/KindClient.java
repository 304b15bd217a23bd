package dev.druzy.e2e.kind;

import java.util.List;
import org.apache.geode.cache.Region;
import org.apache.geode.cache.client.ClientCache;
import org.apache.geode.cache.client.ClientCacheFactory;
import org.apache.geode.cache.client.ClientRegionShortcut;
import org.apache.geode.pdx.PdxInstance;

/** Writes numbered PDX entries, or checks that they are all there. The kind suite runs it in a pod. */
public final class KindClient {
  private static final int FAULTS_SHOWN = 20;

  private KindClient() {}

  public static void main(String[] args) {
    if (args.length != 5 || !args[1].matches("\\d{1,5}") || !List.of("write", "verify").contains(args[3])
        || !args[4].matches("[1-9]\\d{0,8}")) {
      System.err.println("Usage: KindClient LOCATOR_HOST PORT REGION write|verify COUNT");
      System.exit(2);
    }
    int count = Integer.parseInt(args[4]);
    boolean passed = true;
    try (ClientCache cache = new ClientCacheFactory()
        .addPoolLocator(args[0], Integer.parseInt(args[1])).setPdxReadSerialized(true).create()) {
      Region<String, Object> region =
          cache.<String, Object>createClientRegionFactory(ClientRegionShortcut.PROXY).create(args[2]);
      if (args[3].equals("write")) {
        write(cache, region, count);
      } else {
        passed = verify(region, count);
      }
    }
    System.exit(passed ? 0 : 1);
  }

  private static void write(ClientCache cache, Region<String, Object> region, int count) {
    for (int number = 0; number < count; number++) {
      region.put(key(number), cache.createPdxInstanceFactory("KindEntry")
          .writeInt("number", number).writeString("text", text(number)).create());
    }
    System.out.println("wrote " + count + " entries");
  }

  private static boolean verify(Region<String, Object> region, int count) {
    int faults = 0;
    for (int number = 0; number < count; number++) {
      Object value = region.get(key(number));
      boolean right = value instanceof PdxInstance entry
          && Integer.valueOf(number).equals(entry.getField("number")) && text(number).equals(entry.getField("text"));
      if (!right && ++faults <= FAULTS_SHOWN) {
        System.err.println(key(number) + (value == null ? " is missing" : " is wrong: " + value));
      }
    }
    System.out.println("verified " + (count - faults) + " of " + count + " entries");
    return faults == 0;
  }

  private static String key(int number) {
    return "key-" + number;
  }

  private static String text(int number) {
    return "value-" + number;
  }
}
