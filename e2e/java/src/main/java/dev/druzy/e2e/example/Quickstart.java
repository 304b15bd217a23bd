package dev.druzy.e2e.example;

import org.apache.geode.cache.Region;
import org.apache.geode.cache.client.ClientCache;
import org.apache.geode.cache.client.ClientCacheFactory;
import org.apache.geode.cache.client.ClientRegionShortcut;
import org.apache.geode.pdx.PdxInstance;

/** Stores an order and reads it back. Nothing here is particular to Druzy. */
public final class Quickstart {
  private Quickstart() {}

  public static void main(String[] args) {
    ClientCache cache = new ClientCacheFactory()
        .addPoolLocator("localhost", 10334)
        .setPdxReadSerialized(true)
        .create();
    Region<String, PdxInstance> orders = cache
        .<String, PdxInstance>createClientRegionFactory(ClientRegionShortcut.PROXY)
        .create("orders");

    orders.put("1002", cache.createPdxInstanceFactory("Order")
        .writeString("item", "amethyst")
        .writeInt("quantity", 3)
        .create());

    PdxInstance order = orders.get("1002");
    System.out.println(order.getField("quantity") + " x " + order.getField("item"));
    cache.close();
  }
}
