# A sweep as a KubeRay RayJob. This example has not been run.
#
# IMAGE has djsc-sweep[jobs] installed. The claim `sweeps` holds spec.toml and gets the run.
# Applying this again resumes the run.
apiVersion: ray.io/v1
kind: RayJob
metadata:
  name: djsc-sweep
spec:
  entrypoint: djsc-sweep launch /data/spec.toml --address auto --out /data/run
  shutdownAfterJobFinishes: true
  rayClusterSpec:
    enableInTreeAutoscaling: true
    headGroupSpec:
      rayStartParams:
        num-cpus: "0"
      template:
        spec:
          containers:
            - name: head
              image: IMAGE
              resources:
                limits: { cpu: "2", memory: 4Gi }
              volumeMounts:
                - { name: data, mountPath: /data }
          volumes:
            - name: data
              persistentVolumeClaim: { claimName: sweeps }
    workerGroupSpecs:
      - groupName: workers
        replicas: 0
        minReplicas: 0
        maxReplicas: 16
        rayStartParams: {}
        template:
          spec:
            containers:
              - name: worker
                image: IMAGE
                resources:
                  limits: { cpu: "8", memory: 8Gi }
