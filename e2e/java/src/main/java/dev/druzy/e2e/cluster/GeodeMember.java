package dev.druzy.e2e.cluster;

import com.sun.net.httpserver.HttpServer;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.charset.StandardCharsets;
import java.util.Properties;
import java.util.function.Function;
import org.apache.geode.cache.Cache;
import org.apache.geode.cache.CacheFactory;
import org.apache.geode.cache.PartitionAttributesFactory;
import org.apache.geode.cache.RegionFactory;
import org.apache.geode.cache.RegionShortcut;
import org.apache.geode.cache.partition.PartitionRegionHelper;
import org.apache.geode.cache.server.CacheServer;
import org.apache.geode.distributed.Locator;

/** The main class of a Geode locator or server, with the few HTTP routes that {@link GeodeCluster} steers it by. */
public final class GeodeMember {
  private GeodeMember() {}

  /** Arguments: role, name, client port, HTTP port, the locator's port. */
  public static void main(String[] args) {
    try {
      start(args[0], args[1], Integer.parseInt(args[2]), Integer.parseInt(args[3]), Integer.parseInt(args[4]));
    } catch (IOException | RuntimeException e) {
      e.printStackTrace();
      // Geode's threads would keep a half-started member alive.
      System.exit(1);
    }
  }

  private static void start(String role, String name, int port, int httpPort, int locatorPort) throws IOException {
    Properties properties = new Properties();
    properties.setProperty("name", name);
    properties.setProperty("bind-address", Ports.HOST);
    properties.setProperty("locators", Ports.HOST + "[" + locatorPort + "]");
    properties.setProperty("conserve-sockets", "false");
    properties.setProperty("http-service-port", "0");
    // A busy machine must not be taken for a failed member.
    properties.setProperty("member-timeout", "60000");
    for (String feature : new String[] {"enable-cluster-configuration", "use-cluster-configuration", "jmx-manager",
        "enable-management-rest-service", "enable-network-partition-detection", "statistic-sampling-enabled"}) {
      properties.setProperty(feature, "false");
    }

    Cache cache = null;
    if (role.equals("locator")) {
      Locator.startLocatorAndDS(port, null, InetAddress.getByName(Ports.HOST), properties);
    } else {
      cache = new CacheFactory(properties).setPdxReadSerialized(true).create();
      CacheServer server = cache.addCacheServer();
      server.setBindAddress(Ports.HOST);
      server.setHostnameForClients(Ports.HOST);
      server.setPort(port);
      server.start();
    }
    serveHttp(httpPort, cache);
  }

  private static void serveHttp(int port, Cache cache) throws IOException {
    HttpServer http = HttpServer.create(new InetSocketAddress(Ports.HOST, port), 0);
    route(http, "/readyz", query -> "ready");
    if (cache != null) {
      route(http, "/create-region", query -> {
        String[] fields = query.split("&");
        return createRegion(cache,
            new RegionSpec(fields[0], RegionShortcut.valueOf(fields[1]), Integer.parseInt(fields[2])));
      });
      route(http, "/assign-buckets", path -> {
        PartitionRegionHelper.assignBucketsToPartitions(cache.getRegion(path));
        return "assigned";
      });
      route(http, "/live-heap", query -> {
        System.gc();
        return Long.toString(ManagementFactory.getMemoryMXBean().getHeapMemoryUsage().getUsed());
      });
    }
    http.start();
  }

  private static String createRegion(Cache cache, RegionSpec spec) {
    RegionFactory<Object, Object> factory = cache.createRegionFactory(spec.type());
    if (spec.partitioned()) {
      factory.setPartitionAttributes(new PartitionAttributesFactory<>().setTotalNumBuckets(spec.buckets())
          .setRedundantCopies(spec.type() == RegionShortcut.PARTITION_REDUNDANT ? 1 : 0).create());
    }
    int slash = spec.path().lastIndexOf('/');
    String name = spec.path().substring(slash + 1);
    return (slash < 0 ? factory.create(name)
        : factory.createSubregion(cache.getRegion(spec.path().substring(0, slash)), name)).getFullPath();
  }

  private static void route(HttpServer http, String path, Function<String, String> answer) {
    http.createContext(path, exchange -> {
      int status = 200;
      String body;
      try {
        body = answer.apply(exchange.getRequestURI().getQuery());
      } catch (RuntimeException e) {
        status = 500;
        body = e.toString();
      }
      byte[] bytes = body.getBytes(StandardCharsets.UTF_8);
      exchange.sendResponseHeaders(status, bytes.length);
      exchange.getResponseBody().write(bytes);
      exchange.close();
    });
  }
}
