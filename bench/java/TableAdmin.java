import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.util.List;
import java.util.Set;
import javax.management.JMX;
import javax.management.MBeanServerConnection;
import javax.management.ObjectName;
import javax.management.remote.JMXConnectorFactory;
import javax.management.remote.JMXServiceURL;
import org.apache.cassandra.db.ColumnFamilyStoreMBean;
import org.apache.cassandra.service.StorageServiceMBean;

/**
 * What nodetool would do, without a JVM's start each time. Each line of its input is
 * `compact TABLE` or `import TABLE FOLDER`, with tabs between the words.
 */
public final class TableAdmin {
  private static final String KEYSPACE = "bench";

  private static <T> T bean(MBeanServerConnection server, String name, Class<T> type)
      throws Exception {
    return JMX.newMBeanProxy(server, new ObjectName("org.apache.cassandra.db:" + name), type);
  }

  public static void main(String[] arguments) throws Exception {
    String url = "service:jmx:rmi:///jndi/rmi://127.0.0.1:" + arguments[0] + "/jmxrmi";
    MBeanServerConnection server =
        JMXConnectorFactory.connect(new JMXServiceURL(url)).getMBeanServerConnection();
    StorageServiceMBean node = bean(server, "type=StorageService", StorageServiceMBean.class);
    System.out.println("ok");

    BufferedReader input = new BufferedReader(new InputStreamReader(System.in));
    for (String line; (line = input.readLine()) != null; ) {
      String[] words = line.split("\t");
      String name = "type=Tables,keyspace=" + KEYSPACE + ",table=" + words[1];
      ColumnFamilyStoreMBean table = bean(server, name, ColumnFamilyStoreMBean.class);
      if (words[0].equals("compact")) {
        node.forceKeyspaceFlush(KEYSPACE, words[1]);
        String count = "org.apache.cassandra.metrics:type=Table,name=LiveSSTableCount,keyspace=";
        ObjectName sstables = new ObjectName(count + KEYSPACE + ",scope=" + words[1]);
        if ((int) server.getAttribute(sstables, "Value") > 1) table.forceMajorCompaction(false);
      } else {
        List<String> failed =
            table.importNewSSTables(Set.of(words[2]), false, false, false, false, true, false, false);
        if (!failed.isEmpty()) throw new IllegalStateException("Could not import " + failed);
      }
      System.out.println("ok");
    }
    System.exit(0);
  }
}
