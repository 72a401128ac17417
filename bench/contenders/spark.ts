import { rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { CUTOFF } from '../data/tables.js';
import { startJavaProgram } from '../java-program.js';
import { processTree } from '../measure/usage.js';
import type { Rig } from '../rig.js';
import type { Contender } from './contender.js';
import { cachedPeer } from './peer-cache.js';

const SPARK = '3.5.10';
const CONNECTOR = '3.5.1';

const POM = `<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <groupId>ringsweep</groupId>
  <artifactId>spark-peer</artifactId>
  <version>1</version>
  <dependencies>
    <dependency>
      <groupId>org.apache.spark</groupId>
      <artifactId>spark-sql_2.12</artifactId>
      <version>${SPARK}</version>
    </dependency>
    <dependency>
      <groupId>com.datastax.spark</groupId>
      <artifactId>spark-cassandra-connector_2.12</artifactId>
      <version>${CONNECTOR}</version>
    </dependency>
  </dependencies>
</project>
`;

const OPENS = [
  ...['java.lang', 'java.lang.invoke', 'java.io', 'java.net', 'java.nio', 'java.util'],
  ...['java.util.concurrent', 'sun.nio.ch', 'sun.util.calendar'],
];

export const SPARK_FLAGS = [
  '-Djava.net.preferIPv4Stack=true',
  ...OPENS.map((name) => `--add-opens=java.base/${name}=ALL-UNNAMED`),
];

export const SPARK_ENV = { SPARK_LOCAL_IP: '127.0.0.1', SPARK_LOCAL_HOSTNAME: '127.0.0.1' };

export async function fetchSpark(): Promise<string> {
  const home = await cachedPeer(`spark-${SPARK}-connector-${CONNECTOR}`, async (folder, run) => {
    await writeFile(join(folder, 'pom.xml'), POM);
    await run(
      'mvn',
      ...['--batch-mode', '--quiet', '--strict-checksums', '-Dmaven.repo.local=repository'],
      'org.apache.maven.plugins:maven-dependency-plugin:3.6.1:copy-dependencies',
      ...['-DincludeScope=runtime', '-DoutputDirectory=lib'],
    );
    await rm(join(folder, 'repository'), { recursive: true });
  });
  return join(home, 'lib');
}

/** One Spark serves the recipe and the tuned connector. Its jobs are in java/SparkPeer.java. */
export async function startSpark({ jdk, folders, database }: Rig) {
  const spark = await startJavaProgram(jdk, folders, {
    name: 'SparkPeer',
    jars: await fetchSpark(),
    // The collector with the best throughput, and twice Spark's default heap.
    flags: ['-XX:+UseParallelGC', '-Xmx2g', ...SPARK_FLAGS],
    argument: String(database.port),
    env: SPARK_ENV,
  });
  return {
    contender: (name: string, style: 'recipe' | number): Contender => ({
      name,
      processes: processTree(spark.pid),
      files: join(folders.scratch, 'spark-files'),
      run: ({ workload, path }) =>
        spark.ask(workload, String(style), workload === 'purge' ? String(CUTOFF) : path),
    }),
    stop: () => spark.stop(),
  };
}
